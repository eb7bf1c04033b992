# For a server with a public address, on ports 53, 80 and 443.
#   docker compose -f docker/compose.vps.yaml --env-file .env up
# podman-compose 1.0.3 has no --env-file, and reads docker/.env.
services:
  gateway:
    extends: { file: base.yaml, service: gateway }
    ports:
      - "80:8080"
      - "443:8443"
      # Where systemd-resolved has port 53 on loopback, set DNS_ADDRESS to the address of the outward interface.
      - "${DNS_ADDRESS:-0.0.0.0}:53:8053/udp"
      - "${DNS_ADDRESS:-0.0.0.0}:53:8053/tcp"
    volumes: ["data:/data"]
    environment:
      BA_DOMAIN: ${BA_DOMAIN:-auto}
      BA_PUBLIC_ADDRESS: ${BA_PUBLIC_ADDRESS:?Set BA_PUBLIC_ADDRESS in .env}
      BA_PORT: "8080"
      BA_PUBLIC_PORT: "80"
      BA_HTTPS_PORT: "8443"
      BA_PUBLIC_HTTPS_PORT: "443"
      BA_DNS_PORT: "8053"

volumes:
  data:
