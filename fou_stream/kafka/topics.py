"""What the worker asks of the cluster's topics, and making those that are missing."""

import contextlib
import logging
from collections.abc import Iterable
from typing import Any, NamedTuple

from kafka import TopicPartition, errors
from kafka.admin import ConfigResource, OffsetSpec
from kafka.protocol.api_key import ApiKey
from kafka.protocol.consumer import OffsetForLeaderEpochRequest

from fou_stream.kafka.brokers import BATCH_BYTES
from fou_stream.kafka.config import Kafka

log = logging.getLogger("fou_stream")

_COMPACT = {"cleanup.policy": "compact"}
# The open segment is never compacted, and a restore has to read all of it.
_QUICK_TO_RESTORE = {
    "segment.bytes": str(64 << 20),
    "segment.ms": str(600_000),
    "min.cleanable.dirty.ratio": "0.3",
}
_FENCING_VERSION = 3  # of TxnOffsetCommit, from which it names the group's generation (KIP-447)
_BROKERS_DEFAULT = -1
_USUAL_BATCH = 16_384  # bytes, as Kafka's own producer has it


class Topic(NamedTuple):
    """`id` is new when a topic is made anew under its name. Brokers before 2.8 give none."""

    id: str | None
    partitions: int
    replicas: int


def describe(admin: Any, name: str) -> Topic | None:
    [found] = admin.describe_topics([name])
    error = errors.for_code(found["error_code"])
    if error not in (errors.NoError, errors.UnknownTopicOrPartitionError):
        raise error(name)
    if not (partitions := found["partitions"]):
        return None
    identity = str(found.get("topic_id") or "")
    replicas = min(len(partition["replica_nodes"]) for partition in partitions)
    return Topic(identity if identity.strip("0-") else None, len(partitions), replicas)


def offsets(admin: Any, name: str, partitions: Iterable[int], end: bool) -> dict[int, int]:
    """Of the oldest record in each partition, or else of its very end."""
    spec = OffsetSpec.LATEST if end else OffsetSpec.EARLIEST
    found = admin.list_partition_offsets({TopicPartition(name, each): spec for each in partitions})
    return {where.partition: each.offset for where, each in found.items()}


def end_of_epoch(admin: Any, name: str, partition: int, epoch: int) -> int | None:
    """The offset after the last record that the log still has from this leader or an earlier one.

    None if the broker keeps no such history.
    """
    [topic] = admin.describe_topics([name])
    leaders = {each["partition_index"]: each["leader_id"] for each in topic["partitions"]}
    if leaders.get(partition, -1) < 0:
        raise errors.LeaderNotAvailableError(name)
    asked = OffsetForLeaderEpochRequest.OffsetForLeaderTopic.OffsetForLeaderPartition(
        partition=partition, current_leader_epoch=-1, leader_epoch=epoch
    )
    request = OffsetForLeaderEpochRequest(replica_id=-1, topics=[(name, [asked])])
    connections = admin._manager  # noqa: SLF001  # the admin client has no call for this request

    async def ask() -> Any:
        return await connections.send(request, node_id=leaders[partition])

    try:
        [answer] = connections.run(ask).topics[0].partitions
    except (errors.IncompatibleBrokerVersion, errors.UnsupportedVersionError):
        return None
    if answer.error_code:
        raise errors.for_code(answer.error_code)(name)
    return int(answer.end_offset) if answer.end_offset >= 0 else None


def ensure(
    admin: Any,
    name: str,
    partitions: int,
    replicas: int | None,
    configs: dict[str, str] | None = None,
) -> Topic:
    """As it is, if it exists."""
    if topic := describe(admin, name):
        return topic
    wanted = {"num_partitions": partitions, "replication_factor": replicas or _BROKERS_DEFAULT}
    with contextlib.suppress(errors.TopicAlreadyExistsError):
        admin.create_topics({name: wanted | {"configs": configs or {}}})
    admin.wait_for_topics([name])
    if topic := describe(admin, name):
        return topic
    raise errors.UnknownTopicOrPartitionError(name)  # this broker has yet to hear of it


def require_fencing(admin: Any) -> None:
    """Older brokers would take a checkpoint from a worker that has lost its partitions."""
    _, newest = admin.api_versions().get(ApiKey.TxnOffsetCommit, (0, 0))
    if newest < _FENCING_VERSION:
        raise ValueError(
            "the brokers cannot fence a worker's transactions, so ticks could be counted twice; "
            "Kafka 2.5 or later is needed"
        )


def prepare(admin: Any, config: Kafka, source: Topic, reset: bool) -> Topic:
    """Make the worker's own topics after the pattern of its input. Gives that of the state."""
    replicas = config.replication_factor or source.replicas
    try:
        state = ensure(
            admin, config.state, source.partitions, replicas, _COMPACT | _QUICK_TO_RESTORE
        )
    except (errors.PolicyViolationError, errors.InvalidConfigurationError):
        state = ensure(admin, config.state, source.partitions, replicas, _COMPACT)
    _require_compaction(admin, config.state)
    if state.replicas < replicas:
        log.warning(
            "%r has %d replicas, not %d, so the loss of a broker can halt the workers; "
            "add some with kafka-reassign-partitions",
            config.state,
            state.replicas,
            replicas,
        )
    if state.partitions < source.partitions:
        if not reset:
            raise ValueError(repartitioned(config.topic, state.partitions, source.partitions))
        admin.create_partitions({config.state: source.partitions})
    for name in filter(None, (config.alerts, config.output_topic, config.dead_letter_topic)):
        ensure(admin, name, source.partitions, replicas)
    return state


def _setting(admin: Any, name: str, key: str) -> str | None:
    """None if we may not read it."""
    try:
        found = admin.describe_configs([ConfigResource("TOPIC", name)], config_filter="all")
        return str(found["topic"][name][key]["value"])
    except (KeyError, errors.BrokerResponseError):  # a refusal may also come as an empty answer
        return None


def batch_bytes(admin: Any, config: Kafka) -> int:
    """That each topic that we write to takes. Its limit is on a batch, and not on a record."""
    names = (config.state, config.alerts, config.output_topic, config.dead_letter_topic)
    limits = (_setting(admin, name, "max.message.bytes") for name in names if name)
    return min(BATCH_BYTES, *(int(limit or _USUAL_BATCH) for limit in limits))


def _require_compaction(admin: Any, name: str) -> None:
    if (policy := _setting(admin, name, "cleanup.policy")) is None:
        log.warning("cannot read the cleanup.policy of %r; make sure that it is compact", name)
        return
    if policy.strip() != "compact":
        raise ValueError(
            f"the state topic {name!r} has cleanup.policy={policy}, under which a quiet stream's "
            "state would expire; set it to compact"
        )


def repartitioned(topic: str, before: int, now: int) -> str:
    return (
        f"topic {topic!r} has {now} partitions but its state has {before}, so streams may have "
        "moved away from their state. Give --reset-state to start them anew, or use a new --group "
        "to rebuild them from what the topic still holds"
    )
