# Prometheus alerts from gramscope. Its docs/runbook.md says what to do about each.
groups:
  - name: telegram-bot-availability
    rules:
      - alert: TelegramBotDown
        expr: |-
          max by (namespace, job, bot) (
            telegram_bot_health{state="stopped"} == 1
            and on (job, instance, bot) telegram_bot_shutdowns_total{reason!="stopped"} > 0
            or
            present_over_time(telegram_bot_health{state="ready"}[1d])
            and on (job, instance) avg_over_time(up[2m]) < 0.5
            or
            present_over_time(telegram_bot_health{state="ready"}[1d])
            and on (namespace, job) avg_over_time(up[2m]) < 0.5
            unless on (namespace, job, bot) (
              telegram_bot_health
              unless on (job, instance) avg_over_time(up[2m]) < 0.5
            )
          )
          unless on (namespace, job, bot) (
            telegram_bot_health{state=~"starting|ready|stalled"} == 1
            unless on (job, instance) avg_over_time(up[2m]) < 0.5
          )
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A bot is not running anywhere.
          description: "Bot {{ $labels.bot }} (job {{ $labels.job }}) has no running replica: an error stopped it, or its process does not answer scrapes."
          runbook: gramscope/docs/runbook.md#telegrambotdown
      - alert: TelegramBotAbsent
        expr: |-
          max by (namespace, job, bot) (present_over_time(telegram_bot_health{state="ready"}[1h]))
          unless on (namespace, job, bot) telegram_bot_health
          unless on (namespace, job) avg_over_time(up[2m]) < 0.5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A bot has vanished from Prometheus.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) reported within the last hour, but no target reports it now.
          runbook: gramscope/docs/runbook.md#telegrambotabsent
      - alert: TelegramBotReplicaDown
        expr: |-
          max by (namespace, job, bot, instance) (
            telegram_bot_health{state="stopped"} == 1
            and on (job, instance, bot) telegram_bot_shutdowns_total{reason!="stopped"} > 0
            or
            present_over_time(telegram_bot_health{state="ready"}[1d])
            and on (job, instance) avg_over_time(up[2m]) < 0.5
          )
          and on (namespace, job, bot) (
            telegram_bot_health{state=~"starting|ready|stalled"} == 1
            unless on (job, instance) avg_over_time(up[2m]) < 0.5
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: One replica of a bot is down.
          description: Bot {{ $labels.bot }} on {{ $labels.instance }} has failed or does not answer scrapes. Other replicas are running.
          runbook: gramscope/docs/runbook.md#telegrambotreplicadown
      - alert: TelegramBotStalled
        expr: max by (namespace, job, bot, instance) (telegram_bot_health{state="stalled"} == 1)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A bot is alive but receives no updates.
          description: Bot {{ $labels.bot }} on {{ $labels.instance }} is running, but no poll succeeds. The Overview dashboard gives the cause.
          runbook: gramscope/docs/runbook.md#telegrambotstalled
      - alert: TelegramBotConflict
        expr: |-
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_polling_errors_total{reason="conflict"}[3m])
              unless last_over_time(telegram_bot_polling_errors_total{reason="conflict"}[1h] offset 3m)
            )
            or
            increase(telegram_bot_polling_errors_total{reason="conflict"}[3m])
          ) > 0
          or
          max by (namespace, job, bot) (telegram_bot_health_cause{cause="conflict"}) == 1
          or
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_shutdowns_total{reason="conflict"}[15m])
              unless last_over_time(telegram_bot_shutdowns_total{reason="conflict"}[1h] offset 15m)
            )
            or
            increase(telegram_bot_shutdowns_total{reason="conflict"}[15m])
          ) > 0
          unless on (namespace, job, bot) telegram_bot_health{state="ready"} == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Something else takes a bot's updates.
          description: "Bot {{ $labels.bot }} (job {{ $labels.job }}) gets 409 from getUpdates: another process polls with its token, or a webhook is set."
          runbook: gramscope/docs/runbook.md#telegrambotconflict
      - alert: TelegramBotTokenRevoked
        expr: |-
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_request_errors_total{reason="unauthorized"}[5m])
              unless last_over_time(telegram_bot_request_errors_total{reason="unauthorized"}[1h] offset 5m)
            )
            or
            increase(telegram_bot_request_errors_total{reason="unauthorized"}[5m])
          ) > 0
          or
          max by (namespace, job, bot) (telegram_bot_health_cause{cause="unauthorized"}) == 1
          or
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_shutdowns_total{reason="unauthorized"}[15m])
              unless last_over_time(telegram_bot_shutdowns_total{reason="unauthorized"}[1h] offset 15m)
            )
            or
            increase(telegram_bot_shutdowns_total{reason="unauthorized"}[15m])
          ) > 0
          unless on (namespace, job, bot) telegram_bot_health{state="ready"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Telegram rejects a bot's token.
          description: "Bot {{ $labels.bot }} (job {{ $labels.job }}) gets 401 from Telegram: its token is revoked or wrong."
          runbook: gramscope/docs/runbook.md#telegrambottokenrevoked
      - alert: TelegramBotRestartLoop
        expr: |-
          max by (namespace, job, bot) (changes(telegram_bot_start_timestamp_seconds[30m])) >= 4
          or
          resets(
            (
              max by (namespace, job, bot) (telegram_bot_health{state=~"starting|ready|stalled"} == 1)
              or
              0 * max by (namespace, job, bot) (present_over_time(telegram_bot_health{state="ready"}[30m]))
            )[30m:15s]
          ) >= 4
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A bot keeps restarting.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) restarted {{ $value | printf "%.0f" }} times in 30 minutes.
          runbook: gramscope/docs/runbook.md#telegrambotrestartloop
      - alert: TelegramBotSlowStart
        expr: |-
          max by (namespace, job, bot, instance) (telegram_bot_health{state="starting"} == 1)
          and on (namespace, job, bot) (
            telegram_bot_start_timestamp_seconds
            unless on (job, instance, bot) telegram_bot_init_duration_seconds_count{outcome="ok"}
            or
            max_over_time(telegram_bot_polling_last_success_timestamp_seconds[1d])
            or
            telegram_bot_request_errors_total{method=~"getMe|deleteWebhook|setWebhook"} > 0
          )
        for: 3m
        labels:
          severity: warning
        annotations:
          summary: A bot does not finish starting.
          description: Bot {{ $labels.bot }} on {{ $labels.instance }} has been starting for over 3 minutes and cannot receive updates yet.
          runbook: gramscope/docs/runbook.md#telegrambotslowstart
      - alert: TelegramBotWebhookMissing
        expr: |-
          max by (namespace, job, bot) (
            telegram_bot_webhook_registered
            and on (job, instance, bot) telegram_bot_health{state=~"starting|ready"} == 1
            unless on (job, instance, bot) telegram_bot_polling_last_success_timestamp_seconds
          ) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Telegram has no webhook for a bot that expects one.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) waits for a webhook, but none is set. Polling with its token deletes the webhook.
          runbook: gramscope/docs/runbook.md#telegrambotwebhookmissing
      - alert: TelegramBotWebhookFailing
        expr: |-
          max by (namespace, job, bot) (
            telegram_bot_webhook_pending_updates
            and on (job, instance, bot) telegram_bot_health{state=~"starting|ready"} == 1
            unless on (job, instance, bot) telegram_bot_polling_last_success_timestamp_seconds
          ) > 0
          and time() - max by (namespace, job, bot) (telegram_bot_webhook_last_error_timestamp_seconds) < 300
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Telegram cannot deliver to a bot's webhook.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) has {{ $value }} updates waiting, and Telegram's deliveries keep failing.
          runbook: gramscope/docs/runbook.md#telegrambotwebhookfailing
      - alert: TelegramBotWebhookBacklog
        expr: |-
          max by (namespace, job, bot) (
            telegram_bot_webhook_pending_updates
            and on (job, instance, bot) telegram_bot_health{state=~"starting|ready"} == 1
            unless on (job, instance, bot) telegram_bot_polling_last_success_timestamp_seconds
          ) > 100
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Updates pile up at Telegram.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) has {{ $value }} updates waiting for delivery to its webhook.
          runbook: gramscope/docs/runbook.md#telegrambotwebhookbacklog
  - name: telegram-bot-quality
    rules:
      - alert: TelegramBotUpdatesFailing
        expr: |-
          (
            sum by (namespace, job, bot) (
              (
                max_over_time(telegram_bot_updates_total{outcome=~"error|timeout"}[10m])
                unless last_over_time(telegram_bot_updates_total{outcome=~"error|timeout"}[1h] offset 10m)
              )
              or
              increase(telegram_bot_updates_total{outcome=~"error|timeout"}[10m])
            ) >= 5
          )
          /
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_updates_total[10m])
              unless last_over_time(telegram_bot_updates_total[1h] offset 10m)
            )
            or
            increase(telegram_bot_updates_total[10m])
          ) > 0.25
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Much of a bot's traffic fails.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) ended {{ $value | humanizePercentage }} of its updates with an error or a timeout in the last 10 minutes.
          runbook: gramscope/docs/runbook.md#telegrambotupdatesfailing
      - alert: TelegramBotHandlerErrors
        expr: |-
          (
            sum by (namespace, job, bot, handler) (
              (
                max_over_time(telegram_bot_handler_exceptions_total[10m])
                unless last_over_time(telegram_bot_handler_exceptions_total[1h] offset 10m)
              )
              or
              increase(telegram_bot_handler_exceptions_total[10m])
            ) >= 3
          )
          /
          sum by (namespace, job, bot, handler) (
            (
              max_over_time(telegram_bot_handler_duration_seconds_count[10m])
              unless last_over_time(telegram_bot_handler_duration_seconds_count[1h] offset 10m)
            )
            or
            increase(telegram_bot_handler_duration_seconds_count[10m])
          ) > 0.05
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: A handler keeps throwing.
          description: "Bot {{ $labels.bot }} (job {{ $labels.job }}): {{ $labels.handler }} threw in {{ $value | humanizePercentage }} of its calls in the last 10 minutes."
          runbook: gramscope/docs/runbook.md#telegrambothandlererrors
      - alert: TelegramBotSlowHandlers
        expr: |-
          histogram_quantile(
            0.95,
            sum by (namespace, job, bot, handler, le) (rate(telegram_bot_handler_duration_seconds_bucket[5m]))
          ) > 5
          and sum by (namespace, job, bot, handler) (
            (
              max_over_time(telegram_bot_handler_duration_seconds_count[5m])
              unless last_over_time(telegram_bot_handler_duration_seconds_count[1h] offset 5m)
            )
            or
            increase(telegram_bot_handler_duration_seconds_count[5m])
          ) >= 5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A handler is slow.
          description: "Bot {{ $labels.bot }} (job {{ $labels.job }}): {{ $labels.handler }} takes {{ $value | humanizeDuration }} at the 95th percentile."
          runbook: gramscope/docs/runbook.md#telegrambotslowhandlers
      - alert: TelegramBotUpdateStuck
        expr: max by (namespace, job, bot, instance) (telegram_bot_oldest_update_age_seconds) > 120
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: An update does not finish.
          description: Bot {{ $labels.bot }} on {{ $labels.instance }} has been handling one update for {{ $value | humanizeDuration }}.
          runbook: gramscope/docs/runbook.md#telegrambotupdatestuck
      - alert: TelegramBotApiErrors
        expr: |-
          (
            sum by (namespace, job, bot) (
              (
                max_over_time(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|message_not_found|not_modified|aborted|rate_limited"}[10m])
                unless last_over_time(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|message_not_found|not_modified|aborted|rate_limited"}[1h] offset 10m)
              )
              or
              increase(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|message_not_found|not_modified|aborted|rate_limited"}[10m])
            ) >= 5
          )
          /
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_requests_total{method!="getUpdates"}[10m])
              unless last_over_time(telegram_bot_requests_total{method!="getUpdates"}[1h] offset 10m)
            )
            or
            increase(telegram_bot_requests_total{method!="getUpdates"}[10m])
          ) > 0.05
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A bot's calls to Telegram fail.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) saw {{ $value | humanizePercentage }} of its Bot API calls fail in the last 10 minutes, routine refusals aside.
          runbook: gramscope/docs/runbook.md#telegrambotapierrors
      - alert: TelegramBotFloodWaits
        expr: |-
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_flood_wait_seconds_total[10m])
              unless last_over_time(telegram_bot_flood_wait_seconds_total[1h] offset 10m)
            )
            or
            increase(telegram_bot_flood_wait_seconds_total[10m])
          ) > 60
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: Telegram is rate-limiting a bot.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) was told to wait {{ $value | humanizeDuration }} in all in the last 10 minutes.
          runbook: gramscope/docs/runbook.md#telegrambotfloodwaits
      - alert: TelegramBotLagging
        expr: |-
          histogram_quantile(
            0.95,
            sum by (namespace, job, bot, le) (rate(telegram_bot_update_lag_seconds_bucket[5m]))
          ) > 30
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A bot is behind with its updates.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) begins on updates {{ $value | humanizeDuration }} after they were sent, at the 95th percentile.
          runbook: gramscope/docs/runbook.md#telegrambotlagging
      - alert: TelegramBotSubscriberFailing
        expr: |-
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_subscriber_errors_total[10m])
              unless last_over_time(telegram_bot_subscriber_errors_total[1h] offset 10m)
            )
            or
            increase(telegram_bot_subscriber_errors_total[10m])
          ) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A subscriber keeps failing.
          description: Bot {{ $labels.bot }} (job {{ $labels.job }}) has a subscriber that throws, so some logs, spans or error reports are lost.
          runbook: gramscope/docs/runbook.md#telegrambotsubscriberfailing
