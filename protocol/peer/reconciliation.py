"""What another's heartbeat sets off: we give its sender what it lacks, and ask for what we do."""

from paceline.protocol.peer.gossip import Gossip
from paceline.protocol.peer.heartbeats import Heartbeats
from paceline.protocol.peer.merge import Merge
from paceline.protocol.peer.neighbours import Neighbour
from paceline.protocol.peer.repair import Repair
from paceline.protocol.peer.replica import Replica
from paceline.protocol.peer.roster import Roster
from paceline.protocol.peer.timing import BACKING_US, DISSENT_US, NOTICE_US
from paceline.protocol.units import NEVER_US
from paceline.protocol.wire.frame import Frame
from paceline.protocol.wire.messages import Heartbeat


class Reconciliation:
    def __init__(
        self, replica: Replica, roster: Roster, heartbeats: Heartbeats, gossip: Gossip, repair: Repair, merge: Merge
    ) -> None:
        self._replica = replica
        self._roster = roster
        self._heartbeats = heartbeats
        self._gossip = gossip
        self._repair = repair
        self._merge = merge
        self._unsettled: Neighbour | None = None  # the last to show a fact that we lack, or a rival history
        self._entered_us = -NEVER_US  # when we entered a history whose vehicles have yet to show it to us

    def enter_history(self, now_us: int) -> None:
        """We have announced ourselves, or adopted a snapshot, and do not know yet what we lack."""
        self._entered_us = now_us

    def hear(self, frame: Frame, says: Heartbeat, near: Neighbour, has_driven: bool, now_us: int) -> bool:
        """Say whether our own heartbeat has to change."""
        log, merge = self._replica.log, self._merge
        wanted, backers, agrees = merge.want, merge.backers, says.digest == log.digest
        if _is_rival(says, near) or (wanted and agrees):
            merge.choose_history(now_us, has_driven)
        self._replica.is_seconded = (agrees or self._replica.is_seconded) and not merge.want

        if not agrees:
            if not near.aligned and not merge.want:  # two histories that both yield must not change places
                self._repair.answer(frame, says, now_us)
            self._gossip.relay(frame, says, now_us)

        if self._is_unsettled(says, near):
            self._unsettled = near
            if self._is_recent(near, now_us):
                self._heartbeats.hurry(now_us, now_us - near.differs_us)
        elif says.height and not merge.want:
            self._entered_us = -NEVER_US
        return (merge.want, merge.backers) != (wanted, backers)

    def ask_again(self, now_us: int) -> None:
        """A heartbeat may be lost, and so may the answer. So another follows, while we are new or unsettled.

        A rival that has long not yielded may be deaf. All that hear it then share the retries.
        """
        if now_us < self._entered_us + NOTICE_US:
            self._heartbeats.retry(now_us, now_us - self._entered_us)
        near, roster = self._unsettled, self._roster
        if near is None or near.says is None:
            return
        if now_us - near.heard_us > roster.stretched_us(BACKING_US) or not self._is_unsettled(near.says, near):
            self._unsettled = None
            return
        sharers = 1 if self._merge.want or self._is_recent(near, now_us) else max(1, len(roster.heard(now_us)))
        self._heartbeats.retry(now_us, max(0, now_us - near.differs_us), sharers)

    def _is_unsettled(self, says: Heartbeat, near: Neighbour) -> bool:
        log = self._replica.log
        return says.digest != log.digest and (_is_rival(says, near) or log.lacks_any(says.facts))

    def _is_recent(self, near: Neighbour, now_us: int) -> bool:
        return now_us - near.differs_us < self._roster.stretched_us(DISSENT_US)


def _is_rival(says: Heartbeat, near: Neighbour) -> bool:
    return says.height > 0 and not near.aligned
