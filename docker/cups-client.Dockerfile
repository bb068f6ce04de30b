# The client in compose.yaml: CUPS, with one driverless queue.
ARG BASE=debian:trixie-slim
FROM ${BASE}
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install -y --no-install-recommends cups cups-client cups-filters \
    && apt-get clean && rm -rf /var/lib/apt/lists/*
COPY docker/cups-client.sh /usr/local/bin/cups-client
CMD ["sh", "/usr/local/bin/cups-client"]
