"""Radio valves and other devices behind an MQTT broker, on paho-mqtt."""

from adapters.mqtt.bms import MqttBms
from service.ports import Bms, Connection


def connect(connection: Connection) -> Bms:
    return MqttBms(connection)
