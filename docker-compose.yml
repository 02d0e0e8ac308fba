# docker compose up                       one service, fed by the demo's moving crowd: http://127.0.0.1:8000/
# docker compose --profile replicas up    also Redis, two replicas and nginx, with a feed of their own
#
# The ports are published on loopback only. Before you open them, set TILECAST_API_KEYS in the shell or
# in .env. If it lists several keys, also set TILECAST_API_KEY to the one that the feeds are to send.

x-access: &access
  TILECAST_API_KEYS: ${TILECAST_API_KEYS:-}
  TILECAST_READ_KEYS: ${TILECAST_READ_KEYS:-}
  TILECAST_ALLOW_KEYLESS: "true"

x-feed: &feed
  TILECAST_API_KEY: ${TILECAST_API_KEY:-${TILECAST_API_KEYS:-}}

x-ready: &ready
  test: ["CMD", "python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000');
         c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
  interval: 5s
  timeout: 5s
  start_period: 10m # On another processor than the image was built on, the kernels compile first.

x-replica: &replica
  profiles: [replicas]
  build: .
  command: ["tilecast", "serve"]
  environment:
    <<: *access
    TILECAST_HOST: 0.0.0.0
    TILECAST_STORE: redis://redis:6379/0
    TILECAST_ALLOWED_HOSTS: nginx
  healthcheck: *ready
  depends_on: {redis: {condition: service_healthy}}
  restart: unless-stopped
  stop_grace_period: 35s

services:
  tilecast:
    build: .
    command: ["tilecast", "serve"]
    environment:
      <<: *access
      TILECAST_HOST: 0.0.0.0
      TILECAST_STORE: /data/tilecast.db
      TILECAST_ALLOWED_HOSTS: tilecast
    healthcheck: *ready
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["plans:/data"]
    restart: unless-stopped
    stop_grace_period: 35s

  headsets:
    build: {context: ., target: headsets}
    command: ["tilecast-sim", "run", "--url", "http://tilecast:8000", "--forever",
              "--scenario", "hall", "--users", "8", "--video", "scene", "--set", "headsets.qualities=5"]
    environment: *feed
    depends_on: {tilecast: {condition: service_healthy}}
    restart: unless-stopped

  redis:
    profiles: [replicas]
    image: redis:7-alpine
    command: ["redis-server", "--bind", "0.0.0.0", "--protected-mode", "no", "--dir", "/data",
              "--appendonly", "yes", "--appendfsync", "always", "--maxmemory-policy", "noeviction"]
    healthcheck: {test: ["CMD", "redis-cli", "-e", "-h", "127.0.0.1", "ping"], interval: 5s, timeout: 5s}
    volumes: ["redis:/data"]
    restart: unless-stopped

  replica-a: *replica
  replica-b: *replica

  nginx:
    profiles: [replicas]
    image: nginx:1.28-alpine
    command: ["nginx", "-p", "/tmp", "-e", "stderr", "-c", "/etc/nginx/tilecast.conf"]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/tilecast.conf:ro"]
    healthcheck:
      <<: *ready
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8080/readyz"]
    depends_on: [replica-a, replica-b]
    restart: unless-stopped

  replica-headsets:
    profiles: [replicas]
    build: .
    command: ["tilecast-sim", "run", "--url", "http://nginx:8080", "--forever", "--cells", "2"]
    environment: *feed
    depends_on: {nginx: {condition: service_healthy}}
    restart: unless-stopped

volumes:
  plans:
  redis:
