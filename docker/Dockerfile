# From the root of the checkout:
#   docker build -f docker/Dockerfile -t inkless .
#   docker run -p 8631:8631 inkless [PROFILE]

# Debian 12 or later.
ARG BASE=debian:trixie-slim

FROM ${BASE} AS build
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev python3-dev python3-venv
# For a network with its own package index or certificate authority.
ARG PIP_INDEX_URL
ARG PIP_CERT
WORKDIR /source
COPY constraints.txt .
RUN python3 -m venv /tools && /tools/bin/pip install -c constraints.txt pip setuptools Cython
COPY . .
# The codecs are optional to setup.py, but not here.
RUN LDFLAGS=-s /tools/bin/pip wheel --no-build-isolation --no-deps -w /wheel . \
    && python3 -m venv --without-pip /opt/inkless \
    && /tools/bin/pip --python /opt/inkless/bin/python install -c constraints.txt /wheel/*.whl \
    && /opt/inkless/bin/inkless --version | grep "compiled codecs"

FROM ${BASE}
ARG DEBIAN_FRONTEND=noninteractive
# Group 0 may write the state too, for platforms that choose the user id themselves.
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3 \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /var/lib/inkless --shell /usr/sbin/nologin inkless \
    && install -d -o inkless -g 0 -m 0770 /var/lib/inkless
COPY --from=build /opt/inkless /opt/inkless
ENV PATH=/opt/inkless/bin:$PATH \
    INKLESS_HOST=0.0.0.0 \
    INKLESS_STATE=/var/lib/inkless \
    INKLESS_READY_FILE=/var/lib/inkless/ready.json
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
# With a read-only /tmp, Python puts temporary files here.
WORKDIR /var/lib/inkless
VOLUME /var/lib/inkless
EXPOSE 8631
HEALTHCHECK --interval=5s --timeout=30s --start-period=60s CMD ["inkless", "health"]
ENTRYPOINT ["inkless", "serve"]
