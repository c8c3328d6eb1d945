# Grafana provisioning. Put this file in /etc/grafana/provisioning/dashboards/, and the JSON files in `path`.
apiVersion: 1

providers:
  - name: gramscope-bot
    type: file
    folder: Telegram bots
    options:
      path: /var/lib/grafana/dashboards/gramscope-bot
