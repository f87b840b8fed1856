"""Frames as bytes: a msgpack array, then an Ed25519 signature over exactly those bytes."""

from functools import lru_cache, partial
from typing import Annotated, Any, get_args

import msgpack
from pydantic import Field, TypeAdapter

from paceline.protocol.wire.fields import MAX_FRAME_BYTES, SIGNATURE_BYTES, Count, Key, Name, Signature, TimeUs
from paceline.protocol.wire.frame import VERSION, DropReason, Frame, fields_of
from paceline.protocol.wire.identity import KeyPair, is_certified, verifies
from paceline.protocol.wire.messages import Heartbeat, Message

_MAX_ITEMS = 64  # in one array or map; without a limit a small frame can allocate megabytes

# version, convoy, sender, key, certificate, incarnation, seq, sent_us, body
_Envelope = tuple[Count, Name, Name, Key, Signature | None, Count, Count, TimeUs, dict[str, Any]]
_envelope = TypeAdapter[_Envelope](_Envelope, config={"strict": True, "defer_build": True})
_message = TypeAdapter[Message](Annotated[Message, Field(discriminator="type")], config={"defer_build": True})
_TYPES = frozenset(model.model_fields["type"].default for model in get_args(Message))
unpack = partial(msgpack.unpackb, use_list=False, max_array_len=_MAX_ITEMS, max_map_len=_MAX_ITEMS)
_is_certified = lru_cache(maxsize=1024)(is_certified)


class FrameError(Exception):
    """These bytes are not a frame to act on. If msgpack or a model rejected them, its error is the cause."""

    def __init__(self, reason: DropReason) -> None:
        super().__init__(reason)
        self.reason: DropReason = reason


def prepare() -> None:
    """Build every validator now. Otherwise each is built at its first use, which suits a simulation but not a radio."""
    for model in get_args(Message):
        model.model_rebuild()
    _envelope.rebuild()
    _message.rebuild()


def encode(frame: Frame, keys: KeyPair) -> bytes:
    """The frame's bytes. A frame that was received, or encoded before, keeps the bytes that it had."""
    if frame.raw is None:
        assert frame.body is not None
        head = (frame.version, frame.convoy, frame.sender, frame.key, frame.certificate)
        signed = msgpack.packb((*head, frame.incarnation, frame.seq, frame.sent_us, fields_of(frame.body)))
        frame.raw = signed + keys.sign(signed)
        frame.size_bytes = len(frame.raw)
    return frame.raw


def decode(data: bytes, authority: bytes | None = None) -> Frame:
    """Check and read a frame, or raise FrameError. With an ``authority``, it must have certified the sender."""
    if len(data) > MAX_FRAME_BYTES:
        raise FrameError("oversized")
    signed = data[:-SIGNATURE_BYTES]
    try:
        fields = _envelope.validator.validate_python(unpack(signed))
    except (ValueError, TypeError) as error:
        raise FrameError("malformed") from error
    version, convoy, sender, key, certificate, incarnation, seq, sent_us, body = fields
    if not verifies(key, signed, data[-SIGNATURE_BYTES:]):
        raise FrameError("bad-signature")
    if authority and not (certificate and _is_certified(authority, sender, key, certificate)):
        raise FrameError("uncertified")
    message = _read(version, body)
    if type(message) is Heartbeat:
        message = _shared(message, convoy, sender, key, incarnation)
    return Frame(convoy, sender, key, certificate, incarnation, seq, sent_us, message, version, data, len(data))


def _read(version: int, body: dict[str, Any]) -> Message | None:
    type_ = body.get("type")
    if not isinstance(type_, str):
        raise FrameError("malformed")
    if type_ not in _TYPES or (version != VERSION and type_ != "refusal"):
        return None
    try:
        message: Message = _message.validator.validate_python(body)
    except ValueError as error:
        raise FrameError("malformed") from error
    return message


@lru_cache(maxsize=256)
def _shared(heartbeat: Heartbeat, *_sender: object) -> Heartbeat:
    """One object for a sender's equal heartbeats, so that a peer knows at a glance one that it has judged."""
    return heartbeat
