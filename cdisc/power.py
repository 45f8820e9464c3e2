"""`cdisc power`: `cdisc.power.means(difference=20, sd=35, power=0.9).n`."""

from cdisc.design.sizes import Design, means, proportions

__all__ = ["Design", "means", "proportions"]
