# What every compose file here has in common.
services:
  gateway:
    build: ..
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: json-file
      options: { max-size: 10m, max-file: "3" }
    # Each of these is passed on if .env or the shell sets it. The gateway takes a blank for unset.
    # podman-compose 1.0.3 needs the blank: it leaves an empty default unexpanded, and neither merges a bare name nor
    # looks it up in .env.
    environment:
      BA_BIND: ${BA_BIND:-0.0.0.0}
      BA_PORT: ${BA_PORT:- }
      BA_DOMAIN: ${BA_DOMAIN:- }
      BA_ADMIN_KEY: ${BA_ADMIN_KEY:- }
      BA_TRUST_PROXY: ${BA_TRUST_PROXY:- }
      BA_LOG_LEVEL: ${BA_LOG_LEVEL:- }
      BA_PUBLIC_ADDRESS: ${BA_PUBLIC_ADDRESS:- }
      BA_PUBLIC_PORT: ${BA_PUBLIC_PORT:- }
      BA_PUBLIC_HTTPS_PORT: ${BA_PUBLIC_HTTPS_PORT:- }
      BA_PORT_MAPPING: ${BA_PORT_MAPPING:- }
      BA_ROUTER_CHECK_INTERVAL: ${BA_ROUTER_CHECK_INTERVAL:- }
      BA_AUTO_DOMAIN_SUFFIX: ${BA_AUTO_DOMAIN_SUFFIX:- }
      BA_DNS_PORT: ${BA_DNS_PORT:- }
      BA_DNS_NAME_SERVER: ${BA_DNS_NAME_SERVER:- }
      BA_DNS_PROVIDER: ${BA_DNS_PROVIDER:- }
      BA_DNS_TOKEN: ${BA_DNS_TOKEN:- }
      BA_DNS_RATE_LIMIT: ${BA_DNS_RATE_LIMIT:- }
      BA_HTTPS_PORT: ${BA_HTTPS_PORT:- }
      BA_ACME_EMAIL: ${BA_ACME_EMAIL:- }
      BA_ACME_DIRECTORY: ${BA_ACME_DIRECTORY:- }
      BA_ACME_EAB_KID: ${BA_ACME_EAB_KID:- }
      BA_ACME_EAB_KEY: ${BA_ACME_EAB_KEY:- }
      BA_TLS_CERT: ${BA_TLS_CERT:- }
      BA_TLS_KEY: ${BA_TLS_KEY:- }
      BA_REDIS_URL: ${BA_REDIS_URL:- }
      BA_CLUSTER_ADDRESS: ${BA_CLUSTER_ADDRESS:- }
      BA_CLUSTER_PORT: ${BA_CLUSTER_PORT:- }
      BA_HEAD_TIMEOUT: ${BA_HEAD_TIMEOUT:- }
      BA_RESPONSE_TIMEOUT: ${BA_RESPONSE_TIMEOUT:- }
      BA_STALL_TIMEOUT: ${BA_STALL_TIMEOUT:- }
      BA_IDLE_TIMEOUT: ${BA_IDLE_TIMEOUT:- }
      BA_RECONNECT_WAIT: ${BA_RECONNECT_WAIT:- }
      BA_NAME_HOLD: ${BA_NAME_HOLD:- }
      BA_HEARTBEAT: ${BA_HEARTBEAT:- }
      BA_SHUTDOWN_GRACE: ${BA_SHUTDOWN_GRACE:- }
      BA_OIDC_ISSUER: ${BA_OIDC_ISSUER:- }
      BA_OIDC_CLIENT_ID: ${BA_OIDC_CLIENT_ID:- }
      BA_OIDC_CLIENT_SECRET: ${BA_OIDC_CLIENT_SECRET:- }
      BA_KEEP_BYTES: ${BA_KEEP_BYTES:- }
      BA_KEEP_BYTES_PER_NAME: ${BA_KEEP_BYTES_PER_NAME:- }
      BA_KEEP_REQUESTS_PER_NAME: ${BA_KEEP_REQUESTS_PER_NAME:- }
      BA_KEEP_AGE: ${BA_KEEP_AGE:- }
      BA_MEMORY_BUDGET: ${BA_MEMORY_BUDGET:- }
      BA_ADDRESS_SHARE: ${BA_ADDRESS_SHARE:- }
      BA_MAX_REQUESTS_PER_CONNECTION: ${BA_MAX_REQUESTS_PER_CONNECTION:- }
      BA_MAX_HEADER_BYTES: ${BA_MAX_HEADER_BYTES:- }
      BA_MAX_BUFFERED_BODY_BYTES: ${BA_MAX_BUFFERED_BODY_BYTES:- }
      BA_MAX_MESSAGE_BYTES: ${BA_MAX_MESSAGE_BYTES:- }
      BA_MAX_FRAME_BYTES: ${BA_MAX_FRAME_BYTES:- }
      BA_MAX_REQUESTS_PER_APP: ${BA_MAX_REQUESTS_PER_APP:- }
      BA_MAX_WAITING_REQUESTS: ${BA_MAX_WAITING_REQUESTS:- }
      BA_MAX_APPS_PER_CHANNEL: ${BA_MAX_APPS_PER_CHANNEL:- }
      BA_MAX_CHANNELS_PER_ADDRESS: ${BA_MAX_CHANNELS_PER_ADDRESS:- }
      BA_MAX_CHANNELS: ${BA_MAX_CHANNELS:- }
      BA_MAX_CONNECTIONS: ${BA_MAX_CONNECTIONS:- }
