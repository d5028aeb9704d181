//! The one subscription that all sites in a work tree share.

use std::collections::BTreeSet;
use std::io;

use super::feed::Feed;
use super::subject::Site;
use crate::daemon::protocol::{DaemonRequest, Pace};
use crate::git::Location;
use crate::model::needs::Needs;

pub struct Share {
    pub location: Location,
    /// What the feed was opened for, or is being opened for.
    pub needs: Needs,
    pub pace: Pace,
    pub sites: BTreeSet<Site>,
    /// While a feed for other facts is being opened, the old one goes on.
    pub feed: Option<(Feed, Needs)>,
    pub is_opening: bool,
}

impl Share {
    pub fn new(location: Location, needs: &Needs, pace: Pace) -> Self {
        Self {
            location,
            needs: needs.clone(),
            pace,
            sites: BTreeSet::new(),
            feed: None,
            is_opening: false,
        }
    }

    /// Views can share a subscription unless their options give different numbers.
    pub fn suits(&self, location: &Location, needs: &Needs) -> bool {
        self.location == *location
            && self.needs.policy == needs.policy
            && self.needs.targets == needs.targets
    }

    /// The feed, if it has all that `needs` asks for.
    pub fn feed_for(&self, needs: &Needs) -> Option<&Feed> {
        let (feed, subscribed) = self.feed.as_ref()?;
        needs.facts.is_subset(&subscribed.facts).then_some(feed)
    }

    pub fn send(&mut self, request: &DaemonRequest) -> io::Result<()> {
        self.feed
            .as_mut()
            .map_or(Ok(()), |(feed, _)| feed.send(request))
    }
}
