# Behind a reverse proxy on the same machine, which has the certificate. nginx.conf is an example of its side.
#   docker compose -f docker/compose.proxy.yaml --env-file .env up
# podman-compose must be later than 1.0.3, which adds a bridge to the host's network, and podman refuses the two together.
services:
  gateway:
    extends: { file: base.yaml, service: gateway }
    network_mode: host
    volumes: ["data:/data"]
    environment:
      BA_DOMAIN: ${BA_DOMAIN:?Set BA_DOMAIN in .env}
      BA_BIND: ${BA_BIND:-127.0.0.1}
      BA_TRUST_PROXY: ${BA_TRUST_PROXY:-127.0.0.1}

volumes:
  data:
