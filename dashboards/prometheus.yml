# A whole Prometheus configuration for one bot: prometheus --config.file=prometheus.yml
# With a Prometheus of your own, copy rule_files and scrape_configs into its configuration.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: telegram-bot
    static_configs:
      # One target for each replica, never a load balancer in front of them.
      - targets: ["127.0.0.1:9464"]
