"""The changes that the page may ask for. Each turns a workspace into the next one."""

from collections import Counter
from contextlib import suppress
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, TypeAdapter

from rescuesim.web.drafts import Conditions, Draft, Kilometres, Name, NewSite, Post, Record
from rescuesim.web.variants import WHAT_IF, Variants
from rescuesim.web.workspace import Workspace
from scenarios.errors import InputError
from scenarios.stresses.areas import require
from scenarios.stresses.suite import known_stresses
from scenarios.world import World

MOST_NAMED = 30
MOST_NEW_SITES = 20
_NEAR_KM = 20


class Position(Record):
    """Where a new site is to be, on the map's plane."""

    x: Kilometres
    y: Kilometres
    name: Name | None = None


class Add(Record):
    """One more vehicle."""

    do: Literal["add"]
    vehicle: str
    to: str | Position

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        work, draft, site = _destination(work, variants, self.to)
        return _replaced(work, variants, draft, None, Post(site, self.vehicle))


class Move(Record):
    """One vehicle to another site. Those that share its crew go with it."""

    do: Literal["move"]
    post: Post
    to: str | Position

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        work, draft, site = _destination(work, variants, self.to)
        posts = _without(draft, self.post) + Counter([self.post._replace(site=site)])
        moved: Counter[Post] = Counter()
        for post, count in posts.items():
            follows = post.crew and post.crew == self.post.crew and post.site == self.post.site
            moved[post._replace(site=site) if follows else post] += count
        return _checked(work, variants, draft.with_posts(moved))


class Remove(Record):
    """One vehicle fewer."""

    do: Literal["remove"]
    post: Post

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        return _replaced(work, variants, work.draft, self.post, None)


class Shift(Record):
    """One vehicle on another shift. An empty name is its type's own hours."""

    do: Literal["shift"]
    post: Post
    shift: str

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        changed = self.post._replace(shift=self.shift)
        return _replaced(work, variants, work.draft, self.post, changed)


class Pin(Record):
    """Whether a search must leave one vehicle where it is."""

    do: Literal["pin"]
    post: Post
    pinned: bool

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        changed = self.post._replace(pinned=self.pinned)
        return _replaced(work, variants, work.draft, self.post, changed)


class Close(Record):
    """A station is given up. Its vehicles go to the nearest stations with room, or out of use."""

    do: Literal["close"]
    site: str
    keep_vehicles: bool

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        draft = work.draft
        world = variants.world(draft.sites, 1.0)
        require("site", [self.site], world.scenario.region.sites.ids, "site")
        leaving = [post for post in draft.posts.elements() if post.site == self.site]
        draft = draft.with_posts(draft.posts - Counter(leaving))
        if self.site in variants.base.scenario.region.sites.ids and self.site not in draft.closed:
            draft = draft.model_copy(update={"closed": (*draft.closed, self.site)})
        crews: dict[str | int, list[Post]] = {}
        for number, post in enumerate(leaving if self.keep_vehicles else ()):
            crews.setdefault(post.crew or number, []).append(post)
        for posts in crews.values():
            draft = _rehoused(variants, world, draft, posts)
        return _checked(work, variants, draft)


class Reopen(Record):
    """A closed station may be used again."""

    do: Literal["reopen"]
    site: str

    def apply(self, work: Workspace, _: Variants) -> Workspace:
        require("site", [self.site], work.draft.closed, "closed site")
        closed = tuple(site for site in work.draft.closed if site != self.site)
        return work.showing(work.draft.model_copy(update={"closed": closed}))


class Step(Record):
    """One step back, or one that was undone forward again."""

    do: Literal["undo", "redo"]

    def apply(self, work: Workspace, _: Variants) -> Workspace:
        source, target = ("past", "undone") if self.do == "undo" else ("undone", "past")
        if not (steps := getattr(work, source)):
            raise InputError(f"there is nothing to {self.do}")
        stacks = {source: steps[:-1], target: (*getattr(work, target), work.draft)}
        return work.changed(draft=steps[-1], **stacks)


class Open(Record):
    """A named or a given plan goes onto the map."""

    do: Literal["open"]
    name: str

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        return work.showing(draft_named(work, variants, self.name))


class Save(Record):
    """The plan on the map gets a name."""

    do: Literal["save"]
    name: Name

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        if self.name in (*work.named, *variants.given, WHAT_IF):
            raise InputError(f"there is already a plan named '{self.name}'; choose another name")
        if len(work.named) >= MOST_NAMED:
            raise InputError(f"there are already {MOST_NAMED} named plans; delete one first")
        return work.changed(named=work.named | {self.name: work.draft})


class Delete(Record):
    """A named plan is forgotten."""

    do: Literal["delete"]
    name: str

    def apply(self, work: Workspace, _: Variants) -> Workspace:
        require("name", [self.name], work.named, "saved plan")
        return work.changed(named={n: own for n, own in work.named.items() if n != self.name})


class SetConditions(Record):
    """Another stress, or other demand."""

    do: Literal["conditions"]
    conditions: Conditions

    def apply(self, work: Workspace, variants: Variants) -> Workspace:
        if stress := self.conditions.stress:
            require("stress", [stress], known_stresses(variants.base), "stress")
        return work.changed(conditions=self.conditions)


Edit = (
    Add | Move | Remove | Shift | Pin | Close | Reopen | Step | Open | Save | Delete | SetConditions
)
EDIT: TypeAdapter[Edit] = TypeAdapter(Annotated[Edit, Field(discriminator="do")])


def all_drafts(work: Workspace, variants: Variants) -> dict[str, Draft]:
    """The given plans, today's first, and then the named ones."""
    return {name: Draft.of(name, plan) for name, plan in variants.given.items()} | {
        # A later start may give a plan the name that a saved one has.
        name + " (saved)" * (name in variants.given): own
        for name, own in work.named.items()
    }


def draft_named(work: Workspace, variants: Variants, name: str) -> Draft:
    """The given or named plan of this name."""
    require("name", [name], drafts := all_drafts(work, variants), "plan")
    return drafts[name]


def _destination(
    work: Workspace, variants: Variants, to: str | Position
) -> tuple[Workspace, Draft, str]:
    """The id of a site, and a draft that has that site."""
    draft, number = work.draft, work.sites_made + 1
    if isinstance(to, str):
        return work, draft, to
    if len(draft.sites) >= MOST_NEW_SITES:
        raise InputError(f"the plan already has {MOST_NEW_SITES} new sites; close one first")
    _check_position(variants.base, to)
    while f"new-{number}" in variants.base.places.ids:
        number += 1
    site = NewSite(id=f"new-{number}", name=to.name or f"New site {number}", x=to.x, y=to.y)
    draft = draft.model_copy(update={"sites": (*draft.sites, site)})
    return work.changed(sites_made=number), draft, site.id


def _check_position(world: World, to: Position) -> None:
    """A site far outside the region would only make the travel tables huge."""
    xy = world.xy[np.isfinite(world.xy).all(axis=1)]
    if not len(xy):
        raise InputError("the places have no coordinates; add the site to the scenario's file")
    beyond = np.maximum(xy.min(axis=0) - (to.x, to.y), (to.x, to.y) - xy.max(axis=0)).max()
    if beyond > max(np.ptp(xy, axis=0).max(), _NEAR_KM):
        raise InputError("that lies far outside the region; choose a place nearer to it")


def _without(draft: Draft, post: Post) -> Counter[Post]:
    if not draft.posts[post]:
        raise InputError(
            f"the plan has no such '{post.vehicle}' at '{post.site}'; reload the page to see it"
        )
    return draft.posts - Counter([post])


def _replaced(
    work: Workspace, variants: Variants, draft: Draft, old: Post | None, new: Post | None
) -> Workspace:
    posts = _without(draft, old) if old else draft.posts
    return _checked(work, variants, draft.with_posts(posts + Counter([new] if new else [])))


def _checked(work: Workspace, variants: Variants, draft: Draft) -> Workspace:
    if new := [site.id for site in draft.sites if site not in work.draft.sites]:
        _check_reached(variants.world(draft.sites, 1.0), draft, new[0])
    variants.check(draft)
    return work.showing(draft)


def _check_reached(world: World, draft: Draft, site: str) -> None:
    """The plan's own check would send the user to a file in which the new site is not."""
    number = list(world.scenario.region.sites.ids).index(site)
    for post in (own for own in draft.posts if own.site == site and own.vehicle in world.room):
        if not world.room[post.vehicle][number]:
            raise InputError(
                f"'{post.vehicle}' cannot stand there, since that place is off its network or "
                "lacks what the type needs; choose another place"
            )


def _rehoused(variants: Variants, world: World, draft: Draft, posts: list[Post]) -> Draft:
    """With one crew's vehicles at the nearest station in use that can take them."""
    ids, places, first = world.scenario.region.sites.ids, world.places.sites, posts[0]
    require("vehicle", [first.vehicle], world.room, "vehicle type")
    minutes = world.minutes(first.vehicle, places[ids == first.site], places)[0]
    in_use = {post.site for post in draft.posts}
    for site in (site for site in ids[np.argsort(minutes, kind="stable")] if site in in_use):
        moved = draft.with_posts(draft.posts + Counter(post._replace(site=site) for post in posts))
        with suppress(InputError):
            variants.check(moved)
            return moved
    raise InputError(
        f"no other station in use has room for every '{first.vehicle}' of '{first.site}'; "
        "move them yourself first, or close it without its vehicles"
    )
