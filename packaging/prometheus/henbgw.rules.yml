# Alert rules for henbgw. They expect it to be scraped under the job name "henbgw".
groups:
  - name: henbgw
    rules:
      - alert: HenbgwDown
        expr: up{job="henbgw"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The gateway at {{ $labels.instance }} does not answer.

      - alert: HenbgwNoMme
        expr: sum by (instance, logical_enb) (henbgw_mme_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Logical eNB {{ $labels.logical_enb }} has no MME, so its cells have no service.

      - alert: HenbgwMmeDown
        expr: henbgw_mme_up == 0 unless henbgw_mme_drained == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: MME {{ $labels.mme }} is down; "show mmes" says why.

      - alert: HenbgwMmeOverloaded
        expr: henbgw_mme_overload_ratio > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: MME {{ $labels.mme }} is overloaded; see "show overload".

      - alert: HenbgwShedding
        expr: increase(henbgw_drops_total{reason="shed"}[5m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The gateway is shedding new UEs.

      - alert: HenbgwCriticalAlarm
        expr: henbgw_alarms{severity="critical", alarm!="logical_enb_down"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The alarm {{ $labels.alarm }} is raised; see "show alarms".

      - alert: HenbgwStateLost
        expr: henbgw_alarms{alarm=~"store_moved_aside|events_set_aside"} > 0
        labels: {severity: warning}
        annotations:
          summary: The alarm {{ $labels.alarm }} is raised; see "show alarms".

      - alert: HenbgwNoRedundancy
        expr: henbgw_alarms{alarm=~"cluster_.*", severity="warning"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A takeover is at risk ({{ $labels.alarm }}); see "show cluster".

      - alert: HenbgwCheckpointLag
        expr: henbgw_checkpoint_lag_seconds > 5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Checkpoints wait for the disk; see "show recovery".

      - alert: HenbgwRestarts
        expr: increase(henbgw_restarts_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: Process {{ $labels.process }} keeps being restarted.

      - alert: HenbgwCellsLost
        expr: sum by (instance) (henbgw_cells) < 0.8 * sum by (instance) (henbgw_cells offset 15m)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Over a fifth of the cells have gone within 15 minutes.

      - alert: HenbgwNearUeLimit
        expr: henbgw_ues > 0.9 * henbgw_ues_limit
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The gateway holds over 90% of the UEs that limits.ues allows.

      - alert: HenbgwSlowRelay
        expr: histogram_quantile(0.99, rate(henbgw_relay_latency_seconds_bucket[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: One message in a hundred waits over 50 ms in the gateway.
