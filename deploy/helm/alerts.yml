# Made from deploy/monitoring/alerts.yml by `npm run manifests`.
# docs/operations.md says what each alert means and what to do.
groups:
  - name: yrelay
    rules:
      - alert: YrelayNoServer
        expr: absent(up{job="yrelay-server"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No server is running

      - alert: YrelayNoWorker
        expr: absent(up{job="yrelay-worker"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No worker is running, so nothing is saved

      - alert: YrelayProcessDown
        expr: up{job=~"yrelay-(server|worker)"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} does not answer'

      - alert: YrelayServiceDown
        expr: min by (service) (yrelay_service_up) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The {{ $labels.service }} cannot be reached

      - alert: YrelaySavesOverdue
        expr: max(yrelay_oldest_unsaved_seconds) > 120
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Edits have been waiting for over two minutes to be saved

      - alert: YrelaySavesFailing
        expr: sum(increase(yrelay_save_failures_total[2m])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Saves keep failing

      - alert: YrelayAppendsFailing
        expr: sum(increase(yrelay_append_failures_total[2m])) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: Edits are not reaching the log

      - alert: YrelayLogLostEdits
        expr: sum(increase(yrelay_log_refills_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Redis lost unsaved edits, and a server wrote them again

      - alert: YrelayUnreadableData
        expr: sum(increase(yrelay_refusals_total{cause="unreadable-data"}[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: A stored document cannot be read

      - alert: YrelayEntriesSetAside
        expr: sum(increase(yrelay_entries_set_aside_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: The log held entries that cannot be used

      - alert: YrelayFoldsFailing
        expr: sum(increase(yrelay_fold_failures_total[1h])) > 2
        labels: { severity: warning }
        annotations:
          summary: Folds keep failing, so some documents load more slowly

      - alert: YrelayNotificationsFailing
        expr: sum(increase(yrelay_notification_failures_total[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The webhook or the update callback keeps failing

      - alert: YrelayClientsTurnedAway
        expr: sum(rate(yrelay_refusals_total{cause="unavailable"}[2m])) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Clients are being told to try again later

      - alert: YrelaySlowAppends
        expr: histogram_quantile(0.99, sum by (le) (rate(yrelay_append_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Edits are slow to reach the log, and so to reach other people

      - alert: YrelaySlowJoins
        expr: histogram_quantile(0.99, sum by (le) (rate(yrelay_join_seconds_bucket[5m]))) > 5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Documents are slow to open

      - alert: YrelayServerOverloaded
        expr: nodejs_eventloop_lag_p99_seconds{job="yrelay-server"} > 0.2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has more work than its thread can do'
