# Each rule is quiet at first and for its near misses, and then fires.
rule_files: [../../config/prometheus/alerts.yml]

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="hydronic", instance="a"}', values: 1 0x20 }
      - { series: 'up{job="hydronic", instance="restarted"}', values: 1x5 0 0 1x20 }
      - { series: 'up{job="other", instance="b"}', values: 0x20 }
    alert_rule_test:
      - { alertname: HydronicDown, eval_time: 4m }
      - alertname: HydronicDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { job: hydronic, instance: a, severity: critical }
            exp_annotations: { summary: "a does not answer. Check that the BMS has taken the heating back." }

  - interval: 1m
    input_series:
      - { series: 'hydronic_last_cycle_timestamp_seconds{job="hydronic", site="a"}', values: 0x60 }
      - { series: 'hydronic_last_cycle_timestamp_seconds{job="hydronic", site="well"}', values: 0+60x60 }
      - { series: 'process_start_time_seconds{job="hydronic", site="well"}', values: 0x60 }
      - { series: 'process_start_time_seconds{job="hydronic", site="never"}', values: 0x60 }
    alert_rule_test:
      - { alertname: HydronicCyclesStopped, eval_time: 34m }
      - alertname: HydronicCyclesStopped
        eval_time: 37m
        exp_alerts:
          - exp_labels: { job: hydronic, site: a, severity: critical }
            exp_annotations: { summary: "a has run no cycle for over 35 minutes." }
          - exp_labels: { job: hydronic, site: never, severity: critical }
            exp_annotations: { summary: "never has run no cycle for over 35 minutes." }

  - interval: 1m
    input_series:
      - { series: 'hydronic_alarms{site="a", severity="critical"}', values: 0x5 1x5 }
      - { series: 'hydronic_alarms{site="a", severity="warning"}', values: 2x11 }
    alert_rule_test:
      - { alertname: HydronicCriticalAlarm, eval_time: 4m }
      - alertname: HydronicCriticalAlarm
        eval_time: 7m
        exp_alerts:
          - exp_labels: { site: a, severity: critical }
            exp_annotations: { summary: "a has a critical alarm: people may get cold. Its page says why." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="cold"}', values: 18.5x20 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="cold"}', values: 20x20 }
      - { series: 'hydronic_zone_occupied{site="a", zone="cold"}', values: 1x20 }
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="empty"}', values: 18.5x20 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="empty"}', values: 20x20 }
      - { series: 'hydronic_zone_occupied{site="a", zone="empty"}', values: 0x20 }
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="near"}', values: 19.5x20 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="near"}', values: 20x20 }
      - { series: 'hydronic_zone_occupied{site="a", zone="near"}', values: 1x20 }
    alert_rule_test:
      - { alertname: HydronicZoneCold, eval_time: 55m }
      - alertname: HydronicZoneCold
        eval_time: 65m
        exp_alerts:
          - exp_labels: { site: a, zone: cold, severity: warning }
            exp_annotations: { summary: "cold in a is in use and over 1 K below its band." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_ready{site="a"}', values: 0x20 }
      - { series: 'hydronic_ready{site="recovered"}', values: 0x6 1x14 }
    alert_rule_test:
      - { alertname: HydronicNotReady, eval_time: 40m }
      - alertname: HydronicNotReady
        eval_time: 50m
        exp_alerts:
          - exp_labels: { site: a, severity: warning }
            exp_annotations: { summary: "a is not controlling as its mode asks. /readyz says why." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_cycles_total{site="a"}', values: 0+2x60 }
      - { series: 'hydronic_fallback_cycles_total{site="a"}', values: 0+1x60 }
      - { series: 'hydronic_cycles_total{site="seldom"}', values: 0+5x60 }
      - { series: 'hydronic_fallback_cycles_total{site="seldom"}', values: 0+1x60 }
    alert_rule_test:
      - { alertname: HydronicFallsBackOften, eval_time: 30m }
      - alertname: HydronicFallsBackOften
        eval_time: 3h
        exp_alerts:
          - exp_labels: { site: a, severity: warning }
            exp_annotations: { summary: "a had no fresh plan in over a quarter of its recent cycles." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_failed_writes_total{site="a"}', values: 0 1x2 2x2 3x2 4x2 5x2 }
      - { series: 'hydronic_failed_writes_total{site="once"}', values: 0 6x15 }
    alert_rule_test:
      - { alertname: HydronicWritesFail, eval_time: 40m }
      - alertname: HydronicWritesFail
        eval_time: 55m
        exp_alerts:
          - exp_labels: { site: a, severity: warning }
            exp_annotations: { summary: "The BMS of a keeps refusing setpoints." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_zone_prediction_error_celsius{site="a", zone="hall", lead="4h"}', values: -1.5x100 }
      - { series: 'hydronic_zone_prediction_error_celsius{site="a", zone="hall", lead="1h"}', values: 2x100 }
      - { series: 'hydronic_zone_prediction_error_celsius{site="a", zone="good", lead="4h"}', values: 0.5x100 }
    alert_rule_test:
      - { alertname: HydronicPredictsBadly, eval_time: 5h }
      - alertname: HydronicPredictsBadly
        eval_time: 7h
        exp_alerts:
          - exp_labels: { site: a, zone: hall, lead: 4h, severity: warning }
            exp_annotations: { summary: "4-hour predictions for hall in a are off by over 1 K. Calibrate." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_database_up{site="a"}', values: 0x9 }
      - { series: 'hydronic_database_up{site="restarted"}', values: 1 0 1x7 }
    alert_rule_test:
      - { alertname: HydronicDatabaseDown, eval_time: 10m }
      - alertname: HydronicDatabaseDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { site: a, severity: warning }
            exp_annotations: { summary: "The database takes no records from a. Control goes on, and records wait." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_lost_records_total{site="a"}', values: 3x4 4x4 }
      - { series: 'hydronic_lost_records_total{site="long ago"}', values: 7x9 }
    alert_rule_test:
      - { alertname: HydronicRecordsLost, eval_time: 15m }
      - alertname: HydronicRecordsLost
        eval_time: 30m
        exp_alerts:
          - exp_labels: { site: a, severity: warning }
            exp_annotations: { summary: "a is losing records. Mend the database, or raise storage.spool_mb." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_circuit_info{site="a", circuit="failed", steering="setpoint"}', values: 1x40 }
      - { series: 'hydronic_circuit_zone_info{site="a", circuit="failed", zone="in failed"}', values: 1x40 }
      - { series: 'hydronic_circuit_supply_setpoint_celsius{site="a", circuit="failed"}', values: 60x40 }
      - { series: 'hydronic_circuit_supply_temperature_celsius{site="a", circuit="failed"}', values: 40x40 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="in failed"}', values: 21x40 }
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="in failed"}', values: 19x40 }
      - { series: 'hydronic_circuit_info{site="a", circuit="standing", steering="setpoint"}', values: 1x40 }
      - { series: 'hydronic_circuit_zone_info{site="a", circuit="standing", zone="in standing"}', values: 1x40 }
      - { series: 'hydronic_circuit_supply_setpoint_celsius{site="a", circuit="standing"}', values: 60x40 }
      - { series: 'hydronic_circuit_supply_temperature_celsius{site="a", circuit="standing"}', values: 40x40 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="in standing"}', values: 21x40 }
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="in standing"}', values: 22x40 }
      - { series: 'hydronic_circuit_info{site="a", circuit="charging", steering="setpoint"}', values: 1x40 }
      - { series: 'hydronic_circuit_zone_info{site="a", circuit="charging", zone="in charging"}', values: 1x40 }
      - { series: 'hydronic_circuit_supply_setpoint_celsius{site="a", circuit="charging"}', values: 60x40 }
      - { series: 'hydronic_circuit_supply_temperature_celsius{site="a", circuit="charging"}', values: 30x18 59x21 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="in charging"}', values: 21x40 }
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="in charging"}', values: 19x40 }
      - { series: 'hydronic_circuit_info{site="a", circuit="offset", steering="offset"}', values: 1x40 }
      - { series: 'hydronic_circuit_zone_info{site="a", circuit="offset", zone="in offset"}', values: 1x40 }
      - { series: 'hydronic_circuit_supply_setpoint_celsius{site="a", circuit="offset"}', values: 60x40 }
      - { series: 'hydronic_circuit_supply_temperature_celsius{site="a", circuit="offset"}', values: 40x40 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="in offset"}', values: 21x40 }
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="in offset"}', values: 19x40 }
      - { series: 'hydronic_circuit_info{site="a", circuit="watched", steering="watched"}', values: 1x40 }
      - { series: 'hydronic_circuit_zone_info{site="a", circuit="watched", zone="in watched"}', values: 1x40 }
      - { series: 'hydronic_circuit_supply_setpoint_celsius{site="a", circuit="watched"}', values: 60x40 }
      - { series: 'hydronic_circuit_supply_temperature_celsius{site="a", circuit="watched"}', values: 40x40 }
      - { series: 'hydronic_zone_band_low_celsius{site="a", zone="in watched"}', values: 21x40 }
      - { series: 'hydronic_zone_temperature_celsius{site="a", zone="in watched"}', values: 19x40 }
    alert_rule_test:
      - { alertname: HydronicSupplyLow, eval_time: 115m }
      - alertname: HydronicSupplyLow
        eval_time: 130m
        exp_alerts:
          - exp_labels: { site: a, circuit: failed, severity: warning }
            exp_annotations: { summary: "Circuit failed in a is over 10 K under its setpoint, and a room is cold." }

  - interval: 5m
    input_series:
      - { series: 'hydronic_source_price_known{site="a", source="air"}', values: 1 0x50 }
      - { series: 'hydronic_source_price_known{site="a", source="late"}', values: 1 0x20 1x30 }
      - { series: 'hydronic_source_price_known{site="a", source="no tariff"}', values: 0x51 }
    alert_rule_test:
      - { alertname: HydronicPricesGuessed, eval_time: 170m }
      - alertname: HydronicPricesGuessed
        eval_time: 200m
        exp_alerts:
          - exp_labels: { site: a, source: air, severity: warning }
            exp_annotations: { summary: "air in a runs on guessed prices. Check their file or service." }

  - interval: 1m
    input_series:
      - { series: 'hydronic_failing_destinations{site="a"}', values: 0 1x30 }
      - { series: 'hydronic_failing_destinations{site="hiccup"}', values: 0 1x5 0x25 }
    alert_rule_test:
      - { alertname: HydronicAlarmsNotSent, eval_time: 14m }
      - alertname: HydronicAlarmsNotSent
        eval_time: 20m
        exp_alerts:
          - exp_labels: { site: a, severity: warning }
            exp_annotations: { summary: "a cannot send its alarms to everyone. Its page says to whom, and why." }
