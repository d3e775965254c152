# From the top of the tree: docker build -f docker/Dockerfile -t tangentd .
# BASE is any image of Debian 12.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS runtime
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates libcurl3-gnutls libjansson4 liblapacke libmicrohttpd12 libopenblas0-pthread libsqlite3-0 \
        libexpat1 libunistring2 libzip4 \
    && rm -rf /var/lib/apt/lists/*

FROM runtime AS build
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        g++ make pkg-config libcurl4-gnutls-dev libjansson-dev liblapacke-dev libmicrohttpd-dev \
        libopenblas-pthread-dev libsqlite3-dev zlib1g-dev libexpat1-dev libunistring-dev libzip-dev
COPY . /source
RUN make -C /source -j"$(nproc)" BUILD=/built CFLAGS=-O2 /built/tangentd

FROM runtime
RUN groupadd --gid 10001 tangentd \
    && useradd --uid 10001 --gid 10001 --no-create-home --home-dir /data --shell /usr/sbin/nologin tangentd \
    && install -d -o 10001 -g 10001 /data
COPY --from=build /built/tangentd /usr/local/bin/tangentd
COPY docker/tumble.sh /usr/local/share/tangentd/tumble.sh
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
ENV TANGENTD_LISTEN=0.0.0.0:8080 TANGENTD_DB=/data/tangentd.db
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["tangentd", "health"]
ENTRYPOINT ["tangentd"]
CMD ["serve"]
