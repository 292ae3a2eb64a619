"""A plan as the page holds it: with its pinned vehicles, closed stations and new sites."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from scenarios.plan import Plan
from scenarios.schema.vehicles import MAX_VEHICLES

LONGEST_NAME = 60


def _one_line(name: str) -> str:
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in name):
        raise ValueError("it holds a line break or another control character; leave that out")
    return name


Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_NAME),
    AfterValidator(_one_line),
]
Kilometres = Annotated[float, Field(ge=-1e6, le=1e6)]


class Record(BaseModel):
    """Data that comes from the page or from the file of plans, and is checked as it is read."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Post(NamedTuple):
    """All that tells one vehicle of a draft from another."""

    site: str
    vehicle: str
    shift: str = ""
    crew: str = ""
    pinned: bool = False


class NewSite(Record):
    """A site that the scenario lacks, at a position on the map's plane."""

    id: str
    name: Name
    x: Kilometres
    y: Kilometres


class Draft(Record):
    """`base` names the given plan that it began as, whose choices besides vehicles it keeps."""

    base: str
    rows: tuple[tuple[Post, Annotated[int, Field(ge=1, le=MAX_VEHICLES)]], ...]
    closed: tuple[str, ...] = ()
    sites: tuple[NewSite, ...] = ()
    released: bool = False  # from the base plan's fixed shipments and assignments

    @classmethod
    def of(cls, name: str, plan: Plan) -> "Draft":
        """A given plan, unchanged."""
        return cls(base=name, rows=tuple(posts_of(plan).items()))

    @property
    def posts(self) -> Counter[Post]:
        """How many vehicles there are of each kind."""
        return Counter(dict(self.rows))

    def with_posts(self, posts: Mapping[Post, int]) -> "Draft":
        """The same with other vehicles. A new site goes when its last vehicle does."""
        rows = tuple((post, count) for post, count in posts.items() if count > 0)
        used = {post.site for post, _ in rows}
        sites = tuple(site for site in self.sites if site.id in used)
        closed = tuple(site for site in self.closed if site not in used)
        return self.model_copy(update={"rows": rows, "sites": sites, "closed": closed})

    def plan(self, base: Plan) -> Plan:
        """The plan to simulate.

        The order of rows breaks ties in dispatch, so it follows the base plan and not the order
        of the edits: a vehicle that is moved away and back then changes nothing.
        """
        left: Counter[Post] = Counter()
        for post, count in self.rows:
            left[post._replace(pinned=False)] += count
        rows = []
        for row in base.rows:
            post = Post(row.site, row.vehicle, row.shift, row.crew)
            rows.append((post, kept := min(row.count, left[post])))
            left[post] -= kept
        for post in sorted(+left):
            last = max((i for i, row in enumerate(rows) if row[0] == post), default=None)
            if last is None:
                rows.append((post, left[post]))
            else:
                rows[last] = (post, rows[last][1] + left[post])
        bound = Plan([]) if self.released else base
        return Plan(
            [(post.site, post.vehicle, count, post.shift, post.crew) for post, count in rows],
            [sent for sent in bound.shipments if sent.site not in self.closed],
            transfers=base.transfers,
            assignments=[pair for pair in bound.assignments if pair.site not in self.closed],
            sites=[site for site in base.sites if site not in self.closed],
        )


def posts_of(plan: Plan) -> Counter[Post]:
    """A plan's vehicles, none of them pinned."""
    posts: Counter[Post] = Counter()
    for row in plan.rows:
        posts[Post(row.site, row.vehicle, row.shift, row.crew)] += row.count
    return posts


class Conditions(Record):
    """What both plans are put through: a stress by name, and a multiple of every call rate."""

    stress: str = ""
    demand: Annotated[float, Field(ge=0.25, le=4)] = 1.0
