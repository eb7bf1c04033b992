# Three gateways that act as one, behind nginx on port 8080. docs/cluster.md explains it.
#   docker compose -f docker/compose.cluster.yaml up
services:
  gateway1: &gateway
    extends: { file: base.yaml, service: gateway }
    depends_on: [redis]
    environment:
      BA_PORT: "8080"
      BA_REDIS_URL: redis://redis
      # No gateway's port is published, so only nginx can reach them.
      BA_TRUST_PROXY: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
  gateway2: *gateway
  gateway3: *gateway

  redis:
    image: docker.io/library/redis:7-alpine
    # Its port is not published, so only these containers reach it.
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --protected-mode, "no"]
    restart: unless-stopped
    volumes: ["redis:/data"]

  nginx:
    image: docker.io/library/nginx:stable-alpine
    depends_on: [gateway1, gateway2, gateway3]
    restart: unless-stopped
    ports: ["${BA_PORT:-8080}:8080"]
    volumes: ["./nginx-cluster.conf:/etc/nginx/conf.d/default.conf:ro"]

volumes:
  redis:
