"""Reads a network of friends that comes without values or a map, for use in a sweep."""

from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError
from ..instance import Friendship
from .files import PathLike
from .importing import Importer
from .instance_json import read_instance
from .names import Names
from .surveys.books import Book
from .surveys.friend_lists import people_in, read_friends, with_plain_headings
from .waiting_list import shrunk


def read_network(
    importer: Importer, path: PathLike, buyers: Names | None
) -> tuple[Names, list[Friendship]]:
    """Return the people and their friendships, whose weights are all 0 if the file gives none.

    If the `buyers` are not known beforehand, those in the file are all there are. If a waiting list
    has shrunk their values, the weights shrink with them.
    """
    with importer.doubts.gathered():
        people, friends = _network(importer, path, buyers)
    return people, shrunk(friends) if importer.waiting else friends


def _network(
    importer: Importer, path: PathLike, buyers: Names | None
) -> tuple[Names, list[Friendship]]:
    suffix, note = Path(path).suffix.lower(), importer.notes.append
    if suffix == ".json":
        whole = read_instance(path)
        return _among(buyers, Names("buyer", path, whole.agents or range(whole.n)), whole.friends)
    if suffix in (".graphml", ".xml"):
        graph = Importer(encoding=importer.encoding).map(path)
        links = sorted({(min(link), max(link)) for link in graph.edges})
        note(f"{path}: read who is friends with whom, and no weights.")
        return _among(buyers, graph.plots, (Friendship(i, j, 0, 0) for i, j in links))
    reading = importer.reading
    sheet = with_plain_headings(Book(path, reading).main("friends"), buyers, reading)
    people, is_undirected, is_weighted = people_in(sheet, buyers)
    one_sided = importer.rule_for_wishes
    if is_undirected and not one_sided:
        one_sided = "mutual"
        note(f"{path}: no friendship is listed from both sides, so each row stands for both.")
    phi = None if is_weighted else 0
    friends = read_friends(sheet, people, phi, one_sided, reading, weights_are_final=False)
    if not friends:
        raise InputError(f"{path} lists no friendships; give two names to a row")
    return people, friends


def _among(
    buyers: Names | None, people: Names, friends: Iterable[Friendship]
) -> tuple[Names, list[Friendship]]:
    if buyers is None:
        return people, list(friends)
    index = [buyers.find(name, str(people.home)) for name in people.names]
    return buyers, [Friendship(index[i], index[j], forth, back) for i, j, forth, back in friends]
