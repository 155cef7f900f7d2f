"""What a feature's name suggests. A check takes it as one sign among others."""

import re

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_OUTCOME_WORDS = {
    *("outcome", "label", "target", "class", "case", "event", "endpoint", "status", "censored"),
    *("death", "dead", "died", "deceased", "alive", "survived", "mortality"),
}
_FOLLOWUP = re.compile(
    r"\b(futime|(follow ?up|fu|surv|survival|os|pfs|dfs|event) ?(time|days|months|years)|follow ?up$"
    r"|(time|days|months|years) ?(to|until) ?(death|event|last))"
)
_OWNER = r"(subj|pat|rec|rand|case|person|participant|study|chart|hospital|sample|serial|account|file|row)\w*"
_ID = re.compile(
    rf"(.* )?(([a-z]?|pt)id|mrn|seqn)|.*{_OWNER} ?(id|no|nr|num|number|key|index)|no|nr|key|index"
)


def words_of(name: str) -> list[str]:
    """Split record_no, RecordNo and RECORD.NO alike."""
    return [word.lower() for word in _WORD.findall(name)] or [""]


def names_an_outcome(name: str) -> bool:
    return not _OUTCOME_WORDS.isdisjoint(words_of(name))


def names_a_followup(name: str) -> bool:
    return bool(_FOLLOWUP.search(" ".join(words_of(name))))


def names_an_id(name: str) -> bool:
    """A word such as number or index needs company: a copy number and a frailty index are measurements."""
    return bool(_ID.fullmatch(" ".join(words_of(name))))
