"""Converts the detectors' and the safety rules' state to and from its stored form."""

from collections import defaultdict

from service.control.safety_rules import ColdRoom, ColdRooms
from service.diagnostics.circuits import CircuitFaults
from service.diagnostics.detectors import (
    FeedbackDetector,
    NoFlowDetector,
    OpenWindowDetector,
    StuckValveDetector,
    SupplyShortfallDetector,
    WarmSensorDetector,
)
from service.diagnostics.faults import FaultState, ZoneFaults
from service.diagnostics.hot_water import HotWaterDetector
from service.diagnostics.sensors import RoomSensor, RoomSensors
from service.estimation.supply_lag import SupplyLag
from service.records import state as stored


def store_faults(faults: FaultState, cold: ColdRooms, lags: defaultdict[int, SupplyLag]) -> stored.StoredFaults:
    circuits = {index: _store_circuit(faults.circuits[index], lags[index]) for index in sorted({0, *faults.circuits})}
    (boiler, no_flow_steps), hot_water = circuits.pop(0), faults.hot_water
    return stored.StoredFaults(
        zones={
            index: _store_zone(zone, faults.sensors.zones.get(index), cold.rooms.get(index))
            for index, zone in faults.zones.items()
        },
        boiler=boiler,
        no_flow_steps=no_flow_steps,
        other_circuits=circuits,
        hot_water=(hot_water.steps, hot_water.is_charging, hot_water.was_charging),
    )


def load_faults(saved: stored.StoredObserver) -> FaultState:
    steps, is_charging, was_charging = saved.diagnosis.hot_water
    return FaultState(
        zones={index: _load_zone(zone) for index, zone in saved.diagnosis.zones.items()},
        circuits=defaultdict(CircuitFaults, {index: _load_circuit(*each) for index, each in _circuits(saved).items()}),
        hot_water=HotWaterDetector(steps=steps, is_charging=is_charging, was_charging=was_charging),
        sensors=RoomSensors({i: _load_sensor(zone.sensor) for i, zone in saved.diagnosis.zones.items() if zone.sensor}),
    )


def load_supply_lags(saved: stored.StoredObserver) -> defaultdict[int, SupplyLag]:
    lags = {index: SupplyLag(supply.jump_k2, supply.left_k2) for index, (supply, _) in _circuits(saved).items()}
    return defaultdict(SupplyLag, lags)


def _circuits(saved: stored.StoredObserver) -> dict[int, tuple[stored.StoredBoiler, int]]:
    return {0: (saved.diagnosis.boiler, saved.diagnosis.no_flow_steps), **saved.diagnosis.other_circuits}


def _store_circuit(circuit: CircuitFaults, lag: SupplyLag) -> tuple[stored.StoredBoiler, int]:
    supply = stored.StoredBoiler(
        off_target=circuit.supply.off_target,
        ceiling_c=circuit.supply.ceiling_c,
        failed_at_c=circuit.supply.failed_at_c,
        too_hot=circuit.supply.too_hot,
        untested=circuit.supply.untested,
        jump_k2=lag.jump_k2,
        left_k2=lag.left_k2,
        dry_steps=circuit.flow.dry_steps,
    )
    return supply, circuit.flow.steps


def _load_circuit(saved: stored.StoredBoiler, no_flow_steps: int) -> CircuitFaults:
    supply = SupplyShortfallDetector(
        off_target=saved.off_target,
        ceiling_c=saved.ceiling_c,
        failed_at_c=saved.failed_at_c,
        too_hot=saved.too_hot,
        untested=saved.untested,
    )
    return CircuitFaults(supply, NoFlowDetector(steps=no_flow_steps, dry_steps=saved.dry_steps))


def load_cold_rooms(saved: stored.StoredObserver) -> ColdRooms:
    rooms = {}
    for index, zone in saved.diagnosis.zones.items():
        if room := zone.cold_room:
            rooms[index] = ColdRoom(
                lift_k=room.lift_k,
                cold_steps=room.cold_steps,
                recovery_steps=room.recovery_steps,
                very_cold_steps=zone.cold_cycles,
                miss_k=room.miss_k,
            )
        elif zone.cold_cycles:
            rooms[index] = ColdRoom(cold_steps=zone.cold_cycles, very_cold_steps=zone.cold_cycles)
    return ColdRooms(rooms)


def _load_sensor(saved: stored.StoredSensor) -> RoomSensor:
    return RoomSensor(
        last_c=saved.last_c,
        jumped=saved.jumped,
        resolution_k=saved.resolution_k,
        setpoint_c=saved.setpoint_c,
        still_steps=saved.still_steps,
        unexplained_k=saved.unexplained_k,
        frozen=saved.frozen,
        radiator_share=saved.radiator_share,
        feels_radiator=saved.feels_radiator,
    )


def _store_sensor(sensor: RoomSensor) -> stored.StoredSensor:
    return stored.StoredSensor(
        last_c=sensor.last_c,
        jumped=sensor.jumped,
        resolution_k=sensor.resolution_k,
        setpoint_c=sensor.setpoint_c,
        still_steps=sensor.still_steps,
        unexplained_k=sensor.unexplained_k,
        frozen=sensor.frozen,
        radiator_share=sensor.radiator_share,
        feels_radiator=sensor.feels_radiator,
    )


def _store_zone(zone: ZoneFaults, sensor: RoomSensor | None, room: ColdRoom | None) -> stored.StoredZoneFaults:
    valve, window, feedback = zone.valve, zone.window, zone.feedback
    return stored.StoredZoneFaults(
        valve=stored.StoredValve(position=valve.position, push=valve.push, stuck=valve.stuck),
        window=stored.StoredWindow(
            surprise_k=window.surprise_k,
            change_k=window.change_k,
            usual_gain_w=window.usual_gain_w,
            deepest_loss_w=window.deepest_loss_w,
            open_cycles=window.open_cycles,
        ),
        unread_cycles=zone.unread_cycles,
        is_satisfied=zone.is_satisfied,
        warm_sensor_steps=zone.warm_sensor.steps,
        warm_sensor_doubted_steps=zone.warm_sensor.doubted_steps,
        cold_cycles=room.very_cold_steps if room else 0,
        feedback=stored.StoredFeedback(
            steps_at_stop=feedback.steps_at_stop, mismatch=feedback.mismatch, doubted=feedback.doubted
        ),
        sensor=_store_sensor(sensor) if sensor else None,
        cold_room=stored.StoredColdRoom(room.lift_k, room.cold_steps, room.recovery_steps, room.miss_k)
        if room
        else None,
    )


def _load_zone(saved: stored.StoredZoneFaults) -> ZoneFaults:
    valve, window, feedback = saved.valve, saved.window, saved.feedback
    return ZoneFaults(
        valve=StuckValveDetector(position=valve.position, push=valve.push, stuck=valve.stuck),
        window=OpenWindowDetector(
            surprise_k=window.surprise_k,
            change_k=window.change_k,
            usual_gain_w=window.usual_gain_w,
            deepest_loss_w=window.deepest_loss_w,
            open_cycles=window.open_cycles,
        ),
        unread_cycles=saved.unread_cycles,
        is_satisfied=saved.is_satisfied,
        warm_sensor=WarmSensorDetector(saved.warm_sensor_steps, saved.warm_sensor_doubted_steps),
        feedback=FeedbackDetector(
            steps_at_stop=feedback.steps_at_stop, mismatch=feedback.mismatch, doubted=feedback.doubted
        )
        if feedback
        else FeedbackDetector(),
    )
