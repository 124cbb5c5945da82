"""The arms' means in each site, and whether their differences vary between sites."""

from crtcea import _core
from crtcea._estimators.shared import layout
from crtcea._imputation.valued import Valued
from crtcea._running import progress_bar, thread_count


class SiteMeans:
    """Over each site's people, or its clusters if those were randomised. The control comes first.

    A site is often too small to show its own variance, so each arm's is pooled over the sites.
    """

    def __init__(self, valued: Valued, threads: int | None) -> None:
        places = layout(valued.dataset, valued.dataset.design.shown_places)
        with progress_bar() as progress:
            found = _core.SiteMeans(valued.for_core(), places, thread_count(threads), progress)
        #: sites × arms: how many people or clusters are behind each mean
        self.counts = found.counts
        #: data sets × sites × arms × (cost, effect), adjusted by slopes that all sites share
        self.means = found.means.reshape(-1, *self.counts.shape, 2)
        #: data sets × arms × 2 × 2: the covariance of one person or cluster
        self.covariances = found.covariances.reshape(len(self.means), -1, 2, 2)
        #: For each arm, the degrees of freedom of that.
        self.df = found.df
        self.p_value, self.varying = found.p_value, found.varying
