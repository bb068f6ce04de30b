# A device that clients find by mDNS. Multicast does not cross a bridge, so it shares the network
# of a Linux host, and anyone on that network can print and scan.
#   docker compose -f docker/compose.host.yaml up --build
name: inkless

services:
  inkless:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: inkless
    network_mode: host
    environment:
      # One address keeps the engine's own bridges out of the records.
      INKLESS_HOST: ${INKLESS_HOST:-0.0.0.0}
      INKLESS_PROFILE: ${INKLESS_PROFILE:-office-mfp}
      INKLESS_COUNT: ${INKLESS_COUNT:-1}
      INKLESS_TOKEN: ${INKLESS_TOKEN:-}
    volumes:
      - state:/var/lib/inkless
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges"]

volumes:
  state:
