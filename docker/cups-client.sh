#!/bin/sh
# Runs cupsd with a default queue for $PRINTER_URI, and prints one page to it.
set -eu
cupsd -f &
cupsd=$!
trap 'kill $cupsd' TERM INT
until LC_ALL=C lpstat -r 2>/dev/null | grep -q "is running"; do
    kill -0 $cupsd
    sleep 0.2
done
# CUPS 2.4.8 to 2.4.11 refuse a printer that has only PWG Raster; cups-filters' generator takes it.
lpadmin -p inkless -E -v "$PRINTER_URI" -m everywhere ||
    lpadmin -p inkless -E -v "$PRINTER_URI" -m "driverless:$PRINTER_URI"
# cupsd asks the printer for its attributes in the background.
for _ in $(seq 300); do
    [ ! -s /etc/cups/ppd/inkless.ppd ] || break
    sleep 0.2
done
[ -s /etc/cups/ppd/inkless.ppd ] || { echo "no printer answers at $PRINTER_URI" >&2; exit 1; }
lpadmin -d inkless
lp -t "Hello from CUPS" /usr/share/cups/data/default-testpage.pdf
wait $cupsd
