# One server with its built-in Redis, looking after this machine's Docker engine. See docs/install.md.
services:
  sentinel:
    image: ${SENTINEL_IMAGE:?build the image, and set SENTINEL_IMAGE to its name}
    restart: unless-stopped
    stop_grace_period: 30s
    environment:
      SENTINEL_IMAGE: ${SENTINEL_IMAGE}
      SENTINEL_HOST_NAME: ${SENTINEL_HOST_NAME:-local}
      # For other hosts to join, give the name or address by which they reach this machine, and set the next to true.
      SENTINEL_CLUSTER_ADVERTISE: ${SENTINEL_CLUSTER_ADVERTISE:-}
      SENTINEL_CLUSTER: ${SENTINEL_CLUSTER:-}
    ports: ["8080:8080", "8443:8443", "9443:9443"]
    read_only: true
    tmpfs: [/tmp]
    security_opt: ["no-new-privileges:true"]
    volumes:
      - data:/data
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock

volumes:
  data:
