# For lem-agent --mqtt. The manual's page mqtt.md has all keys.
broker: localhost  # or mqtts://HOST:PORT
# username: lem
# password_file: mqtt.password

sources:
  # A reading head on the billing meter, which sends tele/meter/SENSOR.
  - preset: tasmota
    topic: tele/meter
  # The battery's charge, and whether the car is plugged in.
  - preset: evcc
