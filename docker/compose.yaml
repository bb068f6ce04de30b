# A device beside a CUPS client, which prints one page as it starts.
#   docker compose -f docker/compose.yaml up --build
#   docker compose -f docker/compose.yaml exec -T cups lp < letter.pdf
# The device's log has the panel's link, unless you set INKLESS_TOKEN.
name: inkless

services:
  inkless:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: inkless
    environment:
      INKLESS_PROFILE: ${INKLESS_PROFILE:-office-mfp}
      INKLESS_TOKEN: ${INKLESS_TOKEN:-}
    ports:
      - "127.0.0.1:8631:8631"
    volumes:
      - state:/var/lib/inkless
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges"]

  cups:
    build:
      context: ..
      dockerfile: docker/cups-client.Dockerfile
    image: inkless-cups-client
    environment:
      PRINTER_URI: ipp://inkless:8631/ipp/print
    depends_on:
      inkless:
        condition: service_healthy

volumes:
  state:
