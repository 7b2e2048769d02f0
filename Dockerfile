# One image for the server and the agent: docker build -t sentinel:0.1.0 .
# The base needs Node.js 20.19 or later, npm, sh, GNU's coreutils, findutils and tar, and either apt-get or redis-server, git, ssh and tini.
ARG BASE=node:24-bookworm-slim

FROM ${BASE} AS build
WORKDIR /opt/sentinel
COPY . .
RUN npm ci --ignore-scripts --prefer-offline --no-audit --no-fund \
 && npm run build \
 && npm prune --omit=dev --ignore-scripts --prefer-offline --no-audit --no-fund \
 && rm -r src scripts

FROM ${BASE}
RUN { command -v redis-server && command -v git && command -v ssh && command -v tini; } \
 || { apt-get update \
   && apt-get install -y --no-install-recommends ca-certificates git openssh-client redis-server tini \
   && rm -rf /var/lib/apt/lists/*; }
COPY --from=build /opt/sentinel /opt/sentinel
# The agent needs root for the Docker socket. A server with no agent of its own can run with --user 1000:1000.
RUN ln -s /opt/sentinel/dist/bin/sentinel.js /usr/local/bin/sentinel \
 && ln -s /opt/sentinel/dist/bin/sentinelctl.js /usr/local/bin/sentinelctl \
 && mkdir -m 700 /data /data/cluster && chown -R 1000:1000 /data
LABEL sentinel.self=true org.opencontainers.image.title=Sentinel org.opencontainers.image.licenses=Apache-2.0
ENV SENTINEL_DATA_DIR=/data SENTINEL_HEALTH_SOCKET=/dev/shm/sentinel.sock
VOLUME /data
EXPOSE 8080 8443 9443
HEALTHCHECK --interval=10s --timeout=10s --start-period=1m CMD ["node", "/opt/sentinel/dist/bin/health.js"]
# tini clears away the processes that git and ssh leave behind.
ENTRYPOINT ["tini", "-s", "--", "sentinel"]
