# Prometheus alerts from gramscope. Its docs/runbook.md says what to do about each.
groups:
  - name: telegram-bot-availability
    rules:
      - record: instance:telegram_bot_health:live
        expr: |-
          group by (namespace, job, bot, instance, state) (
            telegram_bot_health == 1
            # Prometheus keeps a pushed value for 5 minutes.
            and present_over_time(telegram_bot_health[150s])
            # One lucky scrape of a crash loop does not count.
            unless on (job, instance) avg_over_time(up[2m]) < 0.5
            # A Pushgateway serves the last values of a dead process for ever.
            unless on (job, instance) push_time_seconds == push_time_seconds offset 5m
            # So may others. A bot that is ready either polls or works on an update.
            unless on (job, instance, bot) (
              telegram_bot_polling_last_success_timestamp_seconds == telegram_bot_polling_last_success_timestamp_seconds offset 10m
              and on (job, instance, bot) telegram_bot_health{state="ready"} == 1
              unless changes(telegram_bot_oldest_update_age_seconds[10m]) > 0
            )
          )
      - record: instance:telegram_bot_health:expected
        expr: |-
          time() * group by (namespace, job, bot, instance) (telegram_bot_health == 1)
          or
          # For as long as its target fails.
          last_over_time(instance:telegram_bot_health:expected[15m])
          and on (job, instance) up == 0
          or
          # For a week, if a target that has never answered took its place.
          last_over_time(instance:telegram_bot_health:expected[15m]) > time() - 7 * 86400
          unless on (namespace, job, bot) instance:telegram_bot_health:live
          unless on (job, instance) instance:telegram_bot_health:live
          and on (namespace, job) (up == 0 unless on (job, instance) last_over_time(instance:telegram_bot_health:expected[15m]))
          or
          # For a week, if it was pushed.
          last_over_time(instance:telegram_bot_health:expected[15m]) > time() - 7 * 86400
          unless on (namespace, job, bot) instance:telegram_bot_health:live
          unless on (job, instance) instance:telegram_bot_health:live
          unless on (job) present_over_time(up[1h])
      - record: job:telegram_bot_health:running
        expr: |-
          max by (namespace, job, bot) (telegram_bot_health{state!="stopped"})
          or
          0 * max by (namespace, job, bot) (max_over_time(telegram_bot_health[30m]) == 1)
      - alert: TelegramBotDown
        expr: |-
          group by (namespace, job, bot) (
            # An error stopped the bot, and its process lives on.
            instance:telegram_bot_health:live{state="stopped"}
            and on (job, instance, bot) telegram_bot_shutdowns_total{reason!="stopped"} > 0
            or
            # The process no longer reports.
            instance:telegram_bot_health:expected
            unless on (job, instance, bot) present_over_time(instance:telegram_bot_health:live[1m])
          )
          unless on (namespace, job, bot) instance:telegram_bot_health:live{state=~"starting|ready|stalled"}
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A bot is not running anywhere.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) has no running replica: an error stopped it, or its process no longer reports."
          runbook: gramscope/docs/runbook.md#telegrambotdown
      - alert: TelegramBotAbsent
        expr: |-
          group by (namespace, job, bot) (max_over_time(telegram_bot_health[1h]) == 1)
          unless on (namespace, job, bot) instance:telegram_bot_health:expected
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A bot has vanished from Prometheus.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) reported within the last hour, but no target reports it now."
          runbook: gramscope/docs/runbook.md#telegrambotabsent
      - alert: TelegramBotNoMetrics
        expr: |-
          # A target that has never had a bot does not answer. If your job has another name, put it here.
          group by (namespace, job, instance) (up{job=~"telegram-bot.*"} == 0)
          unless on (job, instance) instance:telegram_bot_health:expected
          or
          # No bot reports at all, and no other alert says so.
          absent_over_time(telegram_bot_health{state=~"ready"}[1h])
          unless on () (
            instance:telegram_bot_health:expected
            or
            up{job=~"telegram-bot.*"} == 0
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Prometheus gets no metrics from a bot.
          description: "{{ if $labels.instance }}Target {{ $labels.instance }} (job {{ $labels.job }}) does not answer scrapes{{ else }}No bot reports to Prometheus{{ end }}, so no other alert can fire for it."
          runbook: gramscope/docs/runbook.md#telegrambotnometrics
      - alert: TelegramBotReplicaDown
        expr: |-
          group by (namespace, job, bot, instance) (
            # An error stopped the bot, and its process lives on.
            instance:telegram_bot_health:live{state="stopped"}
            and on (job, instance, bot) telegram_bot_shutdowns_total{reason!="stopped"} > 0
            or
            # The process no longer reports.
            instance:telegram_bot_health:expected
            unless on (job, instance, bot) present_over_time(instance:telegram_bot_health:live[1m])
          )
          and on (namespace, job, bot) instance:telegram_bot_health:live{state=~"starting|ready|stalled"}
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: One replica of a bot is down.
          description: Bot {{ $labels.bot }} on {{ or $labels.instance $labels.job }} has failed or no longer reports. Other replicas are running.
          runbook: gramscope/docs/runbook.md#telegrambotreplicadown
      - alert: TelegramBotStalled
        expr: max by (namespace, job, bot, instance) (instance:telegram_bot_health:live{state="stalled"})
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A bot is alive but receives no updates.
          description: Bot {{ $labels.bot }} on {{ or $labels.instance $labels.job }} is running, but no poll succeeds. The Overview dashboard gives the cause.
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
          # It has stalled or stopped the bot.
          max by (namespace, job, bot) (
            telegram_bot_health_cause{cause="conflict"} == 1
            and on (job, instance, bot) instance:telegram_bot_health:live
          )
          or
          # It ended a run, and the process lived just long enough to say so.
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_shutdowns_total{reason="conflict"}[15m])
              unless last_over_time(telegram_bot_shutdowns_total{reason="conflict"}[1h] offset 15m)
            )
            or
            increase(telegram_bot_shutdowns_total{reason="conflict"}[15m])
          ) > 0
          unless on (namespace, job, bot) instance:telegram_bot_health:live{state="ready"}
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Something else takes a bot's updates.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) gets 409 from getUpdates: another process polls with its token, or a webhook is set."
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
          # It has stalled or stopped the bot.
          max by (namespace, job, bot) (
            telegram_bot_health_cause{cause="unauthorized"} == 1
            and on (job, instance, bot) instance:telegram_bot_health:live
          )
          or
          # It ended a run, and the process lived just long enough to say so.
          sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_shutdowns_total{reason="unauthorized"}[15m])
              unless last_over_time(telegram_bot_shutdowns_total{reason="unauthorized"}[1h] offset 15m)
            )
            or
            increase(telegram_bot_shutdowns_total{reason="unauthorized"}[15m])
          ) > 0
          unless on (namespace, job, bot) instance:telegram_bot_health:live{state="ready"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Telegram rejects a bot's token.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) is turned away by Telegram: its token is revoked or wrong."
          runbook: gramscope/docs/runbook.md#telegrambottokenrevoked
      - alert: TelegramBotRestartLoop
        expr: |-
          max by (namespace, job, bot) (changes(telegram_bot_start_timestamp_seconds[30m])) >= 4
          or
          # Where each new process is a new target, the gaps between them show.
          resets(job:telegram_bot_health:running[30m]) >= 4
          or
          # Pushed metrics leave no gaps, but only one process at a time can poll.
          count by (namespace, job, bot) (
            present_over_time(telegram_bot_polling_last_success_timestamp_seconds[30m])
          ) - 1 >= 4
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A bot keeps restarting.
          description: '{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) restarted {{ $value | printf "%.0f" }} times in 30 minutes.'
          runbook: gramscope/docs/runbook.md#telegrambotrestartloop
      - alert: TelegramBotSlowStart
        expr: |-
          max by (namespace, job, bot, instance) (instance:telegram_bot_health:live{state="starting"})
          and on (namespace, job, bot) (
            telegram_bot_start_timestamp_seconds
            unless on (job, instance, bot) telegram_bot_init_duration_seconds_count{outcome="ok"}
            # Fleet detail does not say whose init succeeded, or which method failed.
            unless on (job, instance) telegram_bot_init_duration_seconds_count{outcome="ok", bot=""}
            or
            max_over_time(telegram_bot_polling_last_success_timestamp_seconds[1d])
            or
            telegram_bot_request_errors_total{method=~"getMe|deleteWebhook|setWebhook|", reason!="routine"} > 0
          )
        for: 3m
        labels:
          severity: warning
        annotations:
          summary: A bot does not finish starting.
          description: Bot {{ $labels.bot }} on {{ or $labels.instance $labels.job }} has been starting for over 3 minutes and cannot receive updates yet.
          runbook: gramscope/docs/runbook.md#telegrambotslowstart
      - alert: TelegramBotWebhookMissing
        expr: |-
          max by (namespace, job, bot) (
            telegram_bot_webhook_registered
            and on (job, instance, bot) instance:telegram_bot_health:live{state=~"starting|ready"}
            unless on (job, instance, bot) telegram_bot_polling_last_success_timestamp_seconds
          ) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Telegram has no webhook for a bot that expects one.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) waits for a webhook, but none is set. Polling with its token deletes the webhook."
          runbook: gramscope/docs/runbook.md#telegrambotwebhookmissing
      - alert: TelegramBotWebhookFailing
        expr: |-
          (
            # The count includes updates in progress, so a busy bot always has some. It finishes them, though.
            max by (namespace, job, bot) (
              telegram_bot_webhook_pending_updates
              and on (job, instance, bot) instance:telegram_bot_health:live{state=~"starting|ready"}
              unless on (job, instance, bot) telegram_bot_polling_last_success_timestamp_seconds
            ) > 0
            unless sum by (namespace, job, bot) (
              (
                max_over_time(telegram_bot_updates_total{outcome!~"error|timeout"}[5m])
                unless last_over_time(telegram_bot_updates_total{outcome!~"error|timeout"}[1h] offset 5m)
              )
              or
              increase(telegram_bot_updates_total{outcome!~"error|timeout"}[5m])
            ) > 0
            or
            # So many cannot all be in progress.
            max by (namespace, job, bot) (
              telegram_bot_webhook_pending_updates
              and on (job, instance, bot) instance:telegram_bot_health:live{state=~"starting|ready"}
              unless on (job, instance, bot) telegram_bot_polling_last_success_timestamp_seconds
            ) > 100
          )
          and time() - max by (namespace, job, bot) (telegram_bot_webhook_last_error_timestamp_seconds) < 300
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Telegram cannot deliver to a bot's webhook.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) has {{ $value }} updates waiting, and Telegram's deliveries keep failing."
          runbook: gramscope/docs/runbook.md#telegrambotwebhookfailing
      - alert: TelegramBotWebhookBacklog
        expr: |-
          max by (namespace, job, bot) (
            telegram_bot_webhook_pending_updates
            and on (job, instance, bot) instance:telegram_bot_health:live{state=~"starting|ready"}
            unless on (job, instance, bot) telegram_bot_polling_last_success_timestamp_seconds
          ) > 100
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Updates pile up at Telegram.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) has {{ $value }} updates waiting for delivery to its webhook."
          runbook: gramscope/docs/runbook.md#telegrambotwebhookbacklog
  - name: telegram-bot-quality
    rules:
      - alert: TelegramBotUpdatesFailing
        expr: |-
          # Many failures in 10 minutes.
          (
            sum by (namespace, job, bot) (
              (
                max_over_time(telegram_bot_updates_total{outcome=~"error|timeout"}[10m])
                unless last_over_time(telegram_bot_updates_total{outcome=~"error|timeout"}[1h] offset 10m)
              )
              or
              increase(telegram_bot_updates_total{outcome=~"error|timeout"}[10m])
            ) >= 15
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
          or
          # Or most fail for an hour, and not in one burst: 6 stretches of 5 minutes in 3 hours had a failure.
          sum by (namespace, job, bot) (increase(telegram_bot_updates_total{outcome=~"error|timeout"}[1h]))
          /
          sum by (namespace, job, bot) (increase(telegram_bot_updates_total[1h])) > 0.5
          and count_over_time(
            (
              sum by (namespace, job, bot) (increase(telegram_bot_updates_total{outcome=~"error|timeout"}[5m])) > 0
            )[3h:5m]
          ) >= 6
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Much of a bot's traffic fails.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) ended {{ $value | humanizePercentage }} of its recent updates with an error or a timeout."
          runbook: gramscope/docs/runbook.md#telegrambotupdatesfailing
      - alert: TelegramBotHandlerErrors
        expr: |-
          # Many failures in 10 minutes.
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
          or
          # Or most fail for an hour, and not in one burst: 6 stretches of 5 minutes in 3 hours had a failure.
          sum by (namespace, job, bot, handler) (increase(telegram_bot_handler_exceptions_total[1h]))
          /
          sum by (namespace, job, bot, handler) (increase(telegram_bot_handler_duration_seconds_count[1h])) > 0.5
          and count_over_time(
            (
              sum by (namespace, job, bot, handler) (increase(telegram_bot_handler_exceptions_total[5m])) > 0
            )[3h:5m]
          ) >= 6
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: A handler keeps throwing.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}): {{ $labels.handler }} threw in {{ $value | humanizePercentage }} of its recent calls."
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
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}): {{ $labels.handler }} takes {{ $value | humanizeDuration }} at the 95th percentile."
          runbook: gramscope/docs/runbook.md#telegrambotslowhandlers
      - alert: TelegramBotUpdateStuck
        expr: |-
          max by (namespace, job, bot, instance) (
            telegram_bot_oldest_update_age_seconds and on (job, instance, bot) instance:telegram_bot_health:live
          ) > 120
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: An update does not finish.
          description: Bot {{ $labels.bot }} on {{ or $labels.instance $labels.job }} has been handling one update for {{ $value | humanizeDuration }}.
          runbook: gramscope/docs/runbook.md#telegrambotupdatestuck
      - alert: TelegramBotApiErrors
        expr: |-
          # Many failures in 10 minutes.
          (
            sum by (namespace, job, bot) (
              (
                max_over_time(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|thread_not_found|message_not_found|message_not_deletable|not_modified|aborted|routine|rate_limited"}[10m])
                unless last_over_time(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|thread_not_found|message_not_found|message_not_deletable|not_modified|aborted|routine|rate_limited"}[1h] offset 10m)
              )
              or
              increase(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|thread_not_found|message_not_found|message_not_deletable|not_modified|aborted|routine|rate_limited"}[10m])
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
          or
          # Or most fail for an hour, and not in one burst: 6 stretches of 5 minutes in 3 hours had a failure.
          sum by (namespace, job, bot) (
            increase(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|thread_not_found|message_not_found|message_not_deletable|not_modified|aborted|routine|rate_limited"}[1h])
          )
          /
          sum by (namespace, job, bot) (increase(telegram_bot_requests_total{method!="getUpdates"}[1h])) > 0.5
          and count_over_time(
            (
              sum by (namespace, job, bot) (
                increase(telegram_bot_request_errors_total{method!="getUpdates", reason!~"blocked|forbidden|chat_not_found|chat_migrated|thread_not_found|message_not_found|message_not_deletable|not_modified|aborted|routine|rate_limited"}[5m])
              ) > 0
            )[3h:5m]
          ) >= 6
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A bot's calls to Telegram fail.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) saw {{ $value | humanizePercentage }} of its recent Bot API calls fail, routine refusals aside."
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
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) was told to wait {{ $value | humanizeDuration }} in all in the last 10 minutes."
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
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) begins on updates {{ $value | humanizeDuration }} after they were sent, at the 95th percentile."
          runbook: gramscope/docs/runbook.md#telegrambotlagging
      - alert: TelegramBotQueueing
        expr: |-
          histogram_quantile(
            0.95,
            sum by (namespace, job, bot, le) (rate(telegram_bot_update_wait_seconds_bucket[5m]))
          ) > 10
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Updates wait behind slow ones.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) keeps updates waiting for {{ $value | humanizeDuration }} after it has fetched them, at the 95th percentile."
          runbook: gramscope/docs/runbook.md#telegrambotqueueing
      - alert: TelegramBotSlowReplies
        expr: |-
          histogram_quantile(
            0.5,
            sum by (namespace, job, bot, le) (rate(telegram_bot_first_reply_seconds_bucket[30m]))
          ) > 5
          and sum by (namespace, job, bot) (
            (
              max_over_time(telegram_bot_first_reply_seconds_count[30m])
              unless last_over_time(telegram_bot_first_reply_seconds_count[1h] offset 30m)
            )
            or
            increase(telegram_bot_first_reply_seconds_count[30m])
          ) >= 5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Most users wait long for a reply.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) takes {{ $value | humanizeDuration }} to show a user anything, at the median."
          runbook: gramscope/docs/runbook.md#telegrambotslowreplies
      - alert: TelegramBotQueriesUnanswered
        expr: |-
          sum by (namespace, job, bot, handler, type) (
            (
              max_over_time(telegram_bot_unanswered_queries_total{type="callback_query"}[30m])
              unless last_over_time(telegram_bot_unanswered_queries_total{type="callback_query"}[1h] offset 30m)
            )
            or
            increase(telegram_bot_unanswered_queries_total{type="callback_query"}[30m])
          ) >= 3
          or
          # Each of these is a checkout or a join request that failed.
          sum by (namespace, job, bot, handler, type) (
            (
              max_over_time(telegram_bot_unanswered_queries_total{type!="callback_query"}[30m])
              unless last_over_time(telegram_bot_unanswered_queries_total{type!="callback_query"}[1h] offset 30m)
            )
            or
            increase(telegram_bot_unanswered_queries_total{type!="callback_query"}[30m])
          ) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A bot leaves button presses, checkouts or join requests unanswered.
          description: '{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) left {{ $value | printf "%.0f" }} of type {{ $labels.type }} unanswered in 30 minutes. Handler: {{ $labels.handler }}.'
          runbook: gramscope/docs/runbook.md#telegrambotqueriesunanswered
      - alert: TelegramBotEventLoopBlocked
        expr: max by (namespace, job, bot, instance) (max_over_time(telegram_bot_health_cause{cause="event_loop"}[15m])) == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A bot's process stood still.
          description: Bot {{ $labels.bot }} on {{ or $labels.instance $labels.job }} stood still for so long that its polling stalled.
          runbook: gramscope/docs/runbook.md#telegramboteventloopblocked
      - alert: TelegramBotWarned
        expr: |-
          # What is left out only informs, but for query_unanswered, which has an alert of its own.
          sum by (namespace, job, bot, code) (
            (
              max_over_time(telegram_bot_warnings_total{level!="info", code!~"privacy_mode|pending_dropped|query_unanswered"}[30m])
              unless last_over_time(telegram_bot_warnings_total{level!="info", code!~"privacy_mode|pending_dropped|query_unanswered"}[1h] offset 30m)
            )
            or
            increase(telegram_bot_warnings_total{level!="info", code!~"privacy_mode|pending_dropped|query_unanswered"}[30m])
          ) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A check has found a problem with a bot.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) got the warning {{ $labels.code }}. Its log has the message, with the fix."
          runbook: gramscope/docs/runbook.md#telegrambotwarned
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
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) has a subscriber that throws, so some logs, spans or error reports are lost."
          runbook: gramscope/docs/runbook.md#telegrambotsubscriberfailing
      - alert: TelegramBotPaymentFailed
        expr: |-
          sum by (namespace, job, bot, currency) (
            (
              (
                max_over_time(telegram_bot_payments_total{state="failed"}[30m])
                unless last_over_time(telegram_bot_payments_total{state="failed"}[1h] offset 30m)
              )
              or
              increase(telegram_bot_payments_total{state="failed"}[30m])
            ) > 0
            or
            # It is higher than before a long gap.
            max_over_time(telegram_bot_payments_total{state="failed"}[30m])
            - last_over_time(telegram_bot_payments_total{state="failed"}[1h] offset 30m) > 0
            or
            # It appeared in a process that had reported without it.
            max_over_time(
              (
                telegram_bot_payments_total{state="failed"} > 0
                unless telegram_bot_payments_total{state="failed"} offset 1m
                and on (job, instance) telegram_bot_health offset 1m
              )[30m:1m]
            )
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A user has paid, and the bot failed on the payment.
          description: "{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) failed on a payment in {{ $labels.currency }} in the last 30 minutes. Its log has the user and the charge id."
          runbook: gramscope/docs/runbook.md#telegrambotpaymentfailed
      - alert: TelegramBotRepliesLost
        expr: |-
          sum by (namespace, job, bot, reason) (
            (
              (
                max_over_time(telegram_bot_lost_replies_total{reason!~"network|server_error|rate_limited"}[30m])
                unless last_over_time(telegram_bot_lost_replies_total{reason!~"network|server_error|rate_limited"}[1h] offset 30m)
              )
              or
              increase(telegram_bot_lost_replies_total{reason!~"network|server_error|rate_limited"}[30m])
            ) > 0
            or
            # It is higher than before a long gap.
            max_over_time(telegram_bot_lost_replies_total{reason!~"network|server_error|rate_limited"}[30m])
            - last_over_time(telegram_bot_lost_replies_total{reason!~"network|server_error|rate_limited"}[1h] offset 30m) > 0
            or
            # It appeared in a process that had reported without it.
            max_over_time(
              (
                telegram_bot_lost_replies_total{reason!~"network|server_error|rate_limited"} > 0
                unless telegram_bot_lost_replies_total{reason!~"network|server_error|rate_limited"} offset 1m
                and on (job, instance) telegram_bot_health offset 1m
              )[30m:1m]
            )
          )
          or
          # These pass by themselves, so one or two raise nothing.
          sum by (namespace, job, bot, reason) (
            (
              max_over_time(telegram_bot_lost_replies_total{reason=~"network|server_error|rate_limited"}[30m])
              unless last_over_time(telegram_bot_lost_replies_total{reason=~"network|server_error|rate_limited"}[1h] offset 30m)
            )
            or
            increase(telegram_bot_lost_replies_total{reason=~"network|server_error|rate_limited"}[30m])
          ) >= 3
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A bot's replies fail, and nothing makes up for them.
          description: '{{ if $labels.bot }}Bot {{ $labels.bot }}{{ else }}A bot{{ end }} (job {{ $labels.job }}) lost {{ $value | printf "%.0f" }} of its replies to {{ $labels.reason }} in 30 minutes, and swallowed the error.'
          runbook: gramscope/docs/runbook.md#telegrambotreplieslost
