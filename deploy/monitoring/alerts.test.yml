# promtool test rules deploy/monitoring/alerts.test.yml
# One sample a minute. Each alert stays quiet through ten minutes of ordinary life, and fires on the trouble after them.
rule_files:
  - alerts.yml

tests:
  - interval: 1m
    input_series:
      - series: up{job="yrelay-server",instance="a"}
        values: 1x10 0x20
      - series: up{job="yrelay-server",instance="b"}
        values: 0x31
    alert_rule_test:
      - { alertname: YrelayNoServer, eval_time: 10m }
      - alertname: YrelayNoServer
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No server is running

  - interval: 1m
    input_series:
      - series: up{job="yrelay-worker",instance="w"}
        values: 1x10 stale
    alert_rule_test:
      - { alertname: YrelayNoWorker, eval_time: 10m }
      - alertname: YrelayNoWorker
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No worker is running, so nothing is saved

  - interval: 1m
    input_series:
      - series: up{job="yrelay-server",instance="a"}
        values: 1x6 0 0 1 1 0x20
      - series: up{job="other",instance="o"}
        values: 0x31
    alert_rule_test:
      - { alertname: YrelayProcessDown, eval_time: 10m }
      - alertname: YrelayProcessDown
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning, job: yrelay-server, instance: a }
            exp_annotations:
              summary: a does not answer

  - interval: 1m
    input_series:
      - series: yrelay_service_up{job="yrelay-server",instance="a",service="log"}
        values: 1x10 0x20
      - series: yrelay_service_up{job="yrelay-worker",instance="w",service="log"}
        values: 1x31
      - series: yrelay_service_up{job="yrelay-server",instance="a",service="store"}
        values: 1x31
    alert_rule_test:
      - { alertname: YrelayServiceDown, eval_time: 10m }
      - alertname: YrelayServiceDown
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: critical, service: log }
            exp_annotations:
              summary: The log cannot be reached

  - interval: 1m
    input_series:
      - series: yrelay_oldest_unsaved_seconds{job="yrelay-server",instance="a"}
        values: 10x10 70+60x19
    alert_rule_test:
      - { alertname: YrelaySavesOverdue, eval_time: 10m }
      - alertname: YrelaySavesOverdue
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Edits have been waiting for over two minutes to be saved

  - interval: 1m
    input_series:
      - series: yrelay_save_failures_total{job="yrelay-worker",instance="w"}
        values: 0x4 1x5 10+10x19
    alert_rule_test:
      - { alertname: YrelaySavesFailing, eval_time: 10m }
      - alertname: YrelaySavesFailing
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Saves keep failing

  - interval: 1m
    input_series:
      - series: yrelay_append_failures_total{job="yrelay-server",instance="a"}
        values: 0x6 1x3 10+10x19
    alert_rule_test:
      - { alertname: YrelayAppendsFailing, eval_time: 10m }
      - alertname: YrelayAppendsFailing
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Edits are not reaching the log

  - interval: 1m
    input_series:
      - series: yrelay_log_refills_total{job="yrelay-server",instance="a"}
        values: 0x10 1x20
    alert_rule_test:
      - { alertname: YrelayLogLostEdits, eval_time: 10m }
      - alertname: YrelayLogLostEdits
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Redis lost unsaved edits, and a server wrote them again

  - interval: 1m
    input_series:
      - series: yrelay_refusals_total{job="yrelay-server",instance="a",cause="unreadable-data"}
        values: 0x10 1x20
      - series: yrelay_refusals_total{job="yrelay-server",instance="a",cause="forbidden"}
        values: 0+9x31
    alert_rule_test:
      - { alertname: YrelayUnreadableData, eval_time: 10m }
      - alertname: YrelayUnreadableData
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A stored document cannot be read

  - interval: 1m
    input_series:
      - series: yrelay_entries_set_aside_total{job="yrelay-worker",instance="w"}
        values: 0x10 1x20
    alert_rule_test:
      - { alertname: YrelayEntriesSetAside, eval_time: 10m }
      - alertname: YrelayEntriesSetAside
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The log held entries that cannot be used

  - interval: 1m
    input_series:
      - series: yrelay_fold_failures_total{job="yrelay-worker",instance="w"}
        values: 0x4 1x5 2 3 4x18
    alert_rule_test:
      - { alertname: YrelayFoldsFailing, eval_time: 10m }
      - alertname: YrelayFoldsFailing
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Folds keep failing, so some documents load more slowly

  - interval: 1m
    input_series:
      - series: yrelay_notification_failures_total{job="yrelay-worker",instance="w"}
        values: 0x4 1x6 10+10x19
    alert_rule_test:
      - { alertname: YrelayNotificationsFailing, eval_time: 10m }
      - alertname: YrelayNotificationsFailing
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The webhook or the update callback keeps failing

  - interval: 1m
    input_series:
      - series: yrelay_refusals_total{job="yrelay-server",instance="a",cause="unavailable"}
        values: 0+1x10 70+60x19
      - series: yrelay_refusals_total{job="yrelay-server",instance="a",cause="unauthorized"}
        values: 0+600x31
    alert_rule_test:
      - { alertname: YrelayClientsTurnedAway, eval_time: 10m }
      - alertname: YrelayClientsTurnedAway
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Clients are being told to try again later

  - interval: 1m
    input_series:
      - series: yrelay_append_seconds_bucket{job="yrelay-server",instance="a",le="0.064"}
        values: 0+60x10 600x20
      - series: yrelay_append_seconds_bucket{job="yrelay-server",instance="a",le="1.024"}
        values: 0+60x31
      - series: yrelay_append_seconds_bucket{job="yrelay-server",instance="a",le="+Inf"}
        values: 0+60x31
    alert_rule_test:
      - { alertname: YrelaySlowAppends, eval_time: 10m }
      - alertname: YrelaySlowAppends
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Edits are slow to reach the log, and so to reach other people

  - interval: 1m
    input_series:
      - series: yrelay_join_seconds_bucket{job="yrelay-server",instance="a",le="0.064"}
        values: 0+60x10 600x20
      - series: yrelay_join_seconds_bucket{job="yrelay-server",instance="a",le="16.384"}
        values: 0+60x31
      - series: yrelay_join_seconds_bucket{job="yrelay-server",instance="a",le="+Inf"}
        values: 0+60x31
    alert_rule_test:
      - { alertname: YrelaySlowJoins, eval_time: 10m }
      - alertname: YrelaySlowJoins
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Documents are slow to open

  - interval: 1m
    input_series:
      - series: nodejs_eventloop_lag_p99_seconds{job="yrelay-server",instance="a"}
        values: 0.02x10 0.5x20
      - series: nodejs_eventloop_lag_p99_seconds{job="yrelay-worker",instance="w"}
        values: 0.5x31
    alert_rule_test:
      - { alertname: YrelayServerOverloaded, eval_time: 10m }
      - alertname: YrelayServerOverloaded
        eval_time: 23m
        exp_alerts:
          - exp_labels: { severity: warning, job: yrelay-server, instance: a }
            exp_annotations:
              summary: a has more work than its thread can do
