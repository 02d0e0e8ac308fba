# docker compose up                       one service, fed by emulated headsets: http://127.0.0.1:8000/
# docker compose --profile replicas up    also Redis, two replicas and nginx, with a feed of their own
#
# The ports are published on loopback only. Before you open them, set TILECAST_API_KEYS.

x-replica: &replica
  profiles: [replicas]
  build: .
  command: ["tilecast", "serve"]
  environment:
    TILECAST_HOST: 0.0.0.0
    TILECAST_STORE: redis://redis:6379/0
    TILECAST_ALLOW_KEYLESS: "true"
    TILECAST_ALLOWED_HOSTS: nginx
  depends_on: [redis]
  restart: unless-stopped
  stop_grace_period: 35s

services:
  tilecast:
    build: .
    command: ["tilecast", "serve"]
    environment:
      TILECAST_HOST: 0.0.0.0
      TILECAST_STORE: /data/tilecast.db
      TILECAST_ALLOW_KEYLESS: "true"
      TILECAST_ALLOWED_HOSTS: tilecast
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["plans:/data"]
    restart: unless-stopped
    stop_grace_period: 35s

  headsets:
    build: {context: ., target: headsets}
    command: ["tilecast-sim", "run", "--url", "http://tilecast:8000", "--forever",
              "--video", "scene", "--set", "policy.max_power_w=1e-7",
              "--set", "policy.transcoding=true", "--set", "channel.model=multipath", "--set", "headsets.stay_gops=30"]
    depends_on: [tilecast]
    restart: unless-stopped

  redis:
    profiles: [replicas]
    image: redis:7-alpine
    command: ["redis-server", "--bind", "0.0.0.0", "--protected-mode", "no", "--dir", "/data",
              "--appendonly", "yes", "--appendfsync", "always"]
    volumes: ["redis:/data"]
    restart: unless-stopped

  replica-a: *replica
  replica-b: *replica

  nginx:
    profiles: [replicas]
    image: nginx:1.27-alpine
    command: ["nginx", "-p", "/tmp", "-e", "stderr", "-c", "/etc/nginx/tilecast.conf"]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/tilecast.conf:ro"]
    depends_on: [replica-a, replica-b]
    restart: unless-stopped

  replica-headsets:
    profiles: [replicas]
    build: .
    command: ["tilecast-sim", "run", "--url", "http://nginx:8080", "--forever", "--cells", "2"]
    depends_on: [nginx]
    restart: unless-stopped

volumes:
  plans:
  redis:
