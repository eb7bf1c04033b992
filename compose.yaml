# For a home server on Linux. It needs no .env; see .env.example for what people change, and docker/ for other set-ups.
# podman-compose must be later than 1.0.3, which adds a bridge to the host's network, and podman refuses the two together.
services:
  gateway:
    extends: { file: docker/base.yaml, service: gateway }
    # podman-compose would take the base file's path from this folder.
    build: .
    # UPnP finds the router by multicast, which a bridge does not pass.
    network_mode: host
    volumes: ["data:/data"]
    environment:
      BA_DOMAIN: ${BA_DOMAIN:-auto}
      BA_PORT_MAPPING: ${BA_PORT_MAPPING:-on}
      # Not 53, 5353 or 5355, which Pi-hole, Avahi and systemd-resolved have.
      BA_DNS_PORT: ${BA_DNS_PORT:-8053}

volumes:
  data:
