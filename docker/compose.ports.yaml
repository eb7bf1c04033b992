# For Docker Desktop, or any host where the container cannot share the host's network.
#   docker compose -f docker/compose.ports.yaml up
services:
  gateway:
    extends: { file: base.yaml, service: gateway }
    ports: ["${BA_PORT:-8080}:${BA_PORT:-8080}"]
    volumes: ["data:/data"]

volumes:
  data:
