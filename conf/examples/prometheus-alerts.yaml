# Alert rules for a lemd that Prometheus scrapes as the job "lem". docs/operation.md says when the
# daemon has each kind of warning, and `lem ctl status` gives its text.
groups:
  - name: lem
    rules:
      - alert: LemDaemonDown
        expr: up{job="lem"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The market's daemon does not answer.
          description: Slots that pass while it is down are settled with the grid.

      # Raise the 2h if your slots are longer than an hour.
      - alert: LemMarketStandsStill
        expr: lem_slot == lem_slot offset 2h and lem_paused == 0
        labels: {severity: critical}
        annotations:
          summary: No slot has opened for two hours.

      - alert: LemMeterSilent
        expr: lem_meter_silent == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The meter of {{ $labels.participant }} has fallen silent."
          description: Its slots are settled provisionally until readings come.

      - alert: LemPricesRunningOut
        expr: lem_warning{kind="prices_ending"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Prices are known for less than six hours ahead.

      - alert: LemPricesEstimated
        expr: lem_warning{kind="prices_estimated"} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Slots are settled on estimated prices.
          description: The bills are corrected when the price file has those slots.

      - alert: LemPriceFileWrong
        expr: lem_warning{kind="price_file"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The daemon has passed over a file of prices. Its log says where the fault is.

      - alert: LemRunEnding
        expr: lem_warning{kind="end"} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The run ends with its prices within six hours.

      - alert: LemDiskFilling
        expr: lem_warning{kind="disk"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The disk of the run is nearly full. The market stops when it is.

      - alert: LemCertificateExpiring
        expr: lem_warning{kind="certificate"} == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: A certificate expires within 30 days. lem ctl status names it.
