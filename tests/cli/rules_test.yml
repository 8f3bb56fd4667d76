# For "promtool test rules": each alert is silent at first, and then fires.
rule_files: [../../packaging/prometheus/henbgw.rules.yml]
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="henbgw",instance="gw"}'
        values: 1x10 0x20
    alert_rule_test:
      - {eval_time: 11m, alertname: HenbgwDown}
      - eval_time: 13m
        alertname: HenbgwDown
        exp_alerts:
          - exp_labels: {instance: gw, job: henbgw, severity: critical}
            exp_annotations:
              summary: The gateway at gw does not answer.

  - interval: 1m
    input_series:
      - series: 'henbgw_mme_up{instance="gw",logical_enb="city",mme="a"}'
        values: 0x30
      - series: 'henbgw_mme_up{instance="gw",logical_enb="city",mme="b"}'
        values: 1x10 0x20
    alert_rule_test:
      - {eval_time: 10m, alertname: HenbgwNoMme}
      - eval_time: 13m
        alertname: HenbgwNoMme
        exp_alerts:
          - exp_labels: {instance: gw, logical_enb: city, severity: critical}
            exp_annotations:
              summary: Logical eNB city has no MME, so its cells have no service.

  - interval: 1m
    input_series:
      - series: 'henbgw_mme_up{instance="gw",mme="a"}'
        values: 1x10 0x20
      - series: 'henbgw_mme_up{instance="gw",mme="b"}'
        values: 0x30
      - series: 'henbgw_mme_drained{instance="gw",mme="b"}'
        values: 1x30
    alert_rule_test:
      - {eval_time: 12m, alertname: HenbgwMmeDown}
      - eval_time: 14m
        alertname: HenbgwMmeDown
        exp_alerts:
          - exp_labels: {instance: gw, mme: a, severity: warning}
            exp_annotations:
              summary: MME a is down; "show mmes" says why.

  - interval: 1m
    input_series:
      - series: 'henbgw_mme_overload_ratio{instance="gw",mme="a"}'
        values: 0x10 0.3x20
    alert_rule_test:
      - {eval_time: 14m, alertname: HenbgwMmeOverloaded}
      - eval_time: 17m
        alertname: HenbgwMmeOverloaded
        exp_alerts:
          - exp_labels: {instance: gw, mme: a, severity: warning}
            exp_annotations:
              summary: MME a is overloaded; see "show overload".

  - interval: 1m
    input_series:
      - series: 'henbgw_drops_total{instance="gw",reason="shed"}'
        values: 0x10 5+5x20
    alert_rule_test:
      - {eval_time: 12m, alertname: HenbgwShedding}
      - eval_time: 15m
        alertname: HenbgwShedding
        exp_alerts:
          - exp_labels: {instance: gw, reason: shed, severity: warning}
            exp_annotations:
              summary: The gateway is shedding new UEs.

  - interval: 1m
    input_series:
      - series: 'henbgw_alarms{instance="gw",alarm="store_failing",severity="critical"}'
        values: 0x10 1x20
      - series: 'henbgw_alarms{instance="gw",alarm="mme_down",severity="warning"}'
        values: 1x30
    alert_rule_test:
      - {eval_time: 11m, alertname: HenbgwCriticalAlarm}
      - eval_time: 13m
        alertname: HenbgwCriticalAlarm
        exp_alerts:
          - exp_labels: {instance: gw, alarm: store_failing, severity: critical}
            exp_annotations:
              summary: The alarm store_failing is raised; see "show alarms".

  - interval: 1m
    input_series:
      - series: 'henbgw_alarms{instance="gw",alarm="events_set_aside",severity="warning"}'
        values: 0x10 1x20
    alert_rule_test:
      - {eval_time: 10m, alertname: HenbgwStateLost}
      - eval_time: 12m
        alertname: HenbgwStateLost
        exp_alerts:
          - exp_labels: {instance: gw, alarm: events_set_aside, severity: warning}
            exp_annotations:
              summary: The alarm events_set_aside is raised; see "show alarms".

  - interval: 1m
    input_series:
      - series: 'henbgw_checkpoint_lag_seconds{instance="gw"}'
        values: 0.05x10 9x20
    alert_rule_test:
      - {eval_time: 12m, alertname: HenbgwCheckpointLag}
      - eval_time: 14m
        alertname: HenbgwCheckpointLag
        exp_alerts:
          - exp_labels: {instance: gw, severity: warning}
            exp_annotations:
              summary: Checkpoints wait for the disk; see "show recovery".

  - interval: 1m
    input_series:
      - series: 'henbgw_restarts_total{instance="gw",process="sessmgr.0"}'
        values: 0x5 1x5 2+1x20
    alert_rule_test:
      - {eval_time: 11m, alertname: HenbgwRestarts}
      - eval_time: 18m
        alertname: HenbgwRestarts
        exp_alerts:
          - exp_labels: {instance: gw, process: sessmgr.0, severity: warning}
            exp_annotations:
              summary: Process sessmgr.0 keeps being restarted.

  - interval: 1m
    input_series:
      - series: 'henbgw_cells{instance="gw",logical_enb="city"}'
        values: 1000x16 900x4 700x10
    alert_rule_test:
      - {eval_time: 21m, alertname: HenbgwCellsLost}
      - eval_time: 26m
        alertname: HenbgwCellsLost
        exp_alerts:
          - exp_labels: {instance: gw, severity: warning}
            exp_annotations:
              summary: Over a fifth of the cells have gone within 15 minutes.

  - interval: 1m
    input_series:
      - series: 'henbgw_ues{instance="gw"}'
        values: 800x10 950x20
      - series: 'henbgw_ues_limit{instance="gw"}'
        values: 1000x30
    alert_rule_test:
      - {eval_time: 12m, alertname: HenbgwNearUeLimit}
      - eval_time: 17m
        alertname: HenbgwNearUeLimit
        exp_alerts:
          - exp_labels: {instance: gw, severity: warning}
            exp_annotations:
              summary: The gateway holds over 90% of the UEs that limits.ues allows.

  - interval: 1m
    input_series:
      - series: 'henbgw_relay_latency_seconds_bucket{instance="gw",le="0.0256"}'
        values: 0+100x10 1050+50x19
      - series: 'henbgw_relay_latency_seconds_bucket{instance="gw",le="0.1024"}'
        values: 0+100x30
      - series: 'henbgw_relay_latency_seconds_bucket{instance="gw",le="+Inf"}'
        values: 0+100x30
    alert_rule_test:
      - {eval_time: 10m, alertname: HenbgwSlowRelay}
      - eval_time: 20m
        alertname: HenbgwSlowRelay
        exp_alerts:
          - exp_labels: {instance: gw, severity: warning}
            exp_annotations:
              summary: One message in a hundred waits over 50 ms in the gateway.

  - interval: 1m
    input_series:
      - series: 'henbgw_alarms{instance="gw",alarm="cluster_peer_down",severity="warning"}'
        values: 0x10 1x20
    alert_rule_test:
      - {eval_time: 14m, alertname: HenbgwNoRedundancy}
      - eval_time: 17m
        alertname: HenbgwNoRedundancy
        exp_alerts:
          - exp_labels: {instance: gw, alarm: cluster_peer_down, severity: warning}
            exp_annotations:
              summary: A takeover is at risk (cluster_peer_down); see "show cluster".
