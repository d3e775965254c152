# The daemon, and a simulation that fits the surrogate `tumble` on it and exits.
#   TANGENTD_TOKEN=... docker compose -f docker/compose.yaml up --build
name: tangentd

x-image: &image
  build:
    context: ..
    dockerfile: docker/Dockerfile
  read_only: true
  cap_drop: [ALL]

services:
  tangentd:
    <<: *image
    command: [serve]
    environment:
      TANGENTD_TOKEN: ${TANGENTD_TOKEN:?choose a token}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"]
    restart: unless-stopped
    stop_grace_period: 15s

  simulation:
    <<: *image
    command:
      - fit
      - tumble
      - --manifold=quaternion
      - --domain=-1:1,1.5:2.5
      - --tolerance=1e-6
      - --command=sh /usr/local/share/tangentd/tumble.sh
      - --jobs=2
    environment:
      TANGENTD_URL: http://tangentd:8080
      TANGENTD_TOKEN: ${TANGENTD_TOKEN:?choose a token}
    healthcheck:
      disable: true
    depends_on:
      tangentd:
        condition: service_healthy

volumes:
  data:
