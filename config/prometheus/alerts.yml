groups:
  - name: hydronic
    rules:
      - alert: HydronicDown
        expr: up{job="hydronic"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer. Check that the BMS has taken the heating back."

      - alert: HydronicCyclesStopped
        # The second half covers a daemon that has not finished one cycle since it started.
        expr: >-
          time() - (hydronic_last_cycle_timestamp_seconds or process_start_time_seconds{job="hydronic"}) > 35 * 60
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.site }} has run no cycle for over 35 minutes."

      - alert: HydronicCriticalAlarm
        expr: sum without (severity) (hydronic_alarms{severity="critical"}) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.site }} has a critical alarm: people may get cold. Its page says why."

      - alert: HydronicZoneCold
        expr: hydronic_zone_band_low_celsius - hydronic_zone_temperature_celsius > 1 and hydronic_zone_occupied == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.zone }} in {{ $labels.site }} is in use and over 1 K below its band."

      - alert: HydronicSupplyLow
        # Only where the setpoint is a real one: under the BMS's own curve it is our guess. Water also cools while it
        # stands still or the heating rests, so a room on the circuit must be cold. A tank's charge ends sooner.
        expr: >-
          hydronic_circuit_supply_setpoint_celsius - hydronic_circuit_supply_temperature_celsius > 10
          and on (site, circuit) hydronic_circuit_info{steering="setpoint"}
          and on (site, circuit) (
            hydronic_circuit_zone_info
            and on (site, zone) hydronic_zone_band_low_celsius - hydronic_zone_temperature_celsius > 0.5
          )
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: "Circuit {{ $labels.circuit }} in {{ $labels.site }} is over 10 K under its setpoint, and a room is cold."

      - alert: HydronicPricesGuessed
        # A source without a tariff never has a known price.
        expr: hydronic_source_price_known == 0 and max_over_time(hydronic_source_price_known[7d]) == 1
        for: 3h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} in {{ $labels.site }} runs on guessed prices. Check their file or service."

      - alert: HydronicNotReady
        expr: hydronic_ready == 0
        for: 45m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} is not controlling as its mode asks. /readyz says why."

      - alert: HydronicFallsBackOften
        expr: increase(hydronic_fallback_cycles_total[6h]) / increase(hydronic_cycles_total[6h]) > 0.25
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} had no fresh plan in over a quarter of its recent cycles."

      - alert: HydronicWritesFail
        expr: increase(hydronic_failed_writes_total[30m]) > 0
        for: 45m
        labels: { severity: warning }
        annotations:
          summary: "The BMS of {{ $labels.site }} keeps refusing setpoints."

      - alert: HydronicPredictsBadly
        expr: sqrt(avg_over_time((hydronic_zone_prediction_error_celsius{lead="4h"} ^ 2)[1d:15m])) > 1
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: "4-hour predictions for {{ $labels.zone }} in {{ $labels.site }} are off by over 1 K. Calibrate."

      - alert: HydronicDatabaseDown
        expr: hydronic_database_up == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The database takes no records from {{ $labels.site }}. Control goes on, and records wait."

      - alert: HydronicRecordsLost
        expr: increase(hydronic_lost_records_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} is losing records. Mend the database, or raise storage.spool_mb."

      - alert: HydronicAlarmsNotSent
        expr: hydronic_failing_destinations > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} cannot send its alarms to everyone. Its page says to whom, and why."
