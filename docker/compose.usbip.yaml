# A USB device. The host's kernel attaches it over TCP, so the container needs no privileges.
#   docker compose -f docker/compose.usbip.yaml up --build
#   sudo modprobe vhci-hcd && sudo usbip attach -r 127.0.0.1 -b 1-1
name: inkless

services:
  inkless:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: inkless
    environment:
      INKLESS_USBIP: "3240"
      INKLESS_NO_MDNS: "true"
      INKLESS_PROFILE: ${INKLESS_PROFILE:-office-mfp}
      INKLESS_TOKEN: ${INKLESS_TOKEN:-}
    ports:
      - "127.0.0.1:8631:8631"
      - "127.0.0.1:3240:3240"
    volumes:
      - state:/var/lib/inkless
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges"]

volumes:
  state:
