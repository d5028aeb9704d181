//! The thread that keeps every site's frames coming: it subscribes to each work tree's daemon, and
//! renders the replies. It never collects, so no repository can crash it.
//!
//! Reading a config, finding a repository and starting a daemon can block. Each is an errand, on a
//! short-lived thread that can be abandoned. A site has at most one errand at a time.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::feed::Feed;
use super::share::Share;
use super::site::{Resolved, SiteTask};
use super::subject::Site;
use super::visit::{SiteOrder, SiteReport};
use crate::daemon::protocol::{DaemonRequest, Interest, Pace, Trigger};
use crate::os::events::mailbox::{self, Mailbox};
use crate::os::{events, threads};
use crate::pipeline::report::Outcome;

/// An errand that finds nothing new wakes nobody. If something waits for its end, that is looked for
/// after as long as it has run, within these limits.
const SHORTEST_LOOK: Duration = Duration::from_millis(2);
const LONGEST_LOOK: Duration = Duration::from_secs(5);

type ShareId = u64;

pub enum RelayMessage {
    Start(Box<SiteTask>, Pace),
    Order(Site, SiteOrder),
    Resolved(Site, Box<Resolved>),
    /// The site's config and repository are as they were.
    Confirmed(Site, Sequel),
    Outdated(Site),
    Opened(ShareId, io::Result<Feed>),
}

/// What follows a check that finds nothing changed.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Sequel {
    pings_daemon: bool,
    reports_again: bool,
}

struct Stay {
    task: Arc<SiteTask>,
    pace: Pace,
    resolved: Option<Arc<Resolved>>,
    share: Option<ShareId>,
    errand: Option<(JoinHandle<()>, Instant)>,
    owed_check: Option<Sequel>,
    awaits_pong: bool,
    /// Its last report, which is made once its errand has ended.
    farewell: Option<SiteReport>,
}

/// Starts the relay, and returns the way to give it orders.
pub fn start(
    report: impl Fn(Site, SiteReport) + Send + 'static,
) -> io::Result<mailbox::Sender<RelayMessage>> {
    let (sender, inbox) = mailbox::new()?;
    let mut relay = Relay {
        report: Box::new(report),
        inbox,
        own: sender.clone(),
        stays: BTreeMap::new(),
        shares: BTreeMap::new(),
        last_share: 0,
        must_regroup: false,
    };
    threads::spawn(move || {
        loop {
            relay.step();
        }
    })?;
    Ok(sender)
}

struct Relay {
    report: Box<dyn Fn(Site, SiteReport) + Send>,
    inbox: Mailbox<RelayMessage>,
    own: mailbox::Sender<RelayMessage>,
    stays: BTreeMap<Site, Stay>,
    shares: BTreeMap<ShareId, Share>,
    last_share: ShareId,
    /// Whether a site has come, gone or changed its pace.
    must_regroup: bool,
}

impl Relay {
    fn step(&mut self) {
        let ready = self.wait();
        for message in self.inbox.take() {
            self.take(message);
        }
        for id in ready {
            if let Err(error) = self.receive(id) {
                self.lose(id, &error);
            }
        }
        if std::mem::take(&mut self.must_regroup) {
            for id in self.shares.keys().copied().collect::<Vec<_>>() {
                if let Err(error) = self.regroup(id) {
                    self.lose(id, &error);
                }
            }
        }
        self.follow_up_errands();
    }

    /// Sleeps until there is something to do, and returns the shares whose feeds need a look.
    fn wait(&self) -> Vec<ShareId> {
        let now = Instant::now();
        let feeds = self
            .shares
            .iter()
            .filter_map(|(&id, share)| Some((id, &share.feed.as_ref()?.0)));
        let waiting = self
            .stays
            .values()
            .filter(|stay| stay.farewell.is_some() || stay.owed_check.is_some());
        let looks = waiting.filter_map(|stay| stay.errand.as_ref());
        let looks = looks.map(|(_, began)| (now - *began).clamp(SHORTEST_LOOK, LONGEST_LOOK));
        let replies = feeds.clone().filter_map(|(_, feed)| feed.reply_due);
        let limit = replies
            .map(|due| due.saturating_duration_since(now))
            .chain(looks)
            .min();
        let mut descriptors: Vec<_> = feeds.clone().map(|(_, feed)| feed.descriptor()).collect();
        descriptors.push(self.inbox.descriptor());
        events::poll(&mut descriptors, limit);
        let is_ready = |feed: &Feed, has_events: bool| has_events || feed.reply_due.is_some();
        let ready = feeds
            .zip(descriptors)
            .filter(|((_, feed), polled)| is_ready(feed, !polled.revents().is_empty()));
        ready.map(|((id, _), _)| id).collect()
    }

    fn take(&mut self, message: RelayMessage) {
        match message {
            RelayMessage::Start(task, pace) => self.begin(Arc::from(task), pace),
            RelayMessage::Order(site, order) => self.obey(&site, order),
            RelayMessage::Resolved(site, resolved) => self.settle(&site, Arc::from(resolved)),
            RelayMessage::Confirmed(site, sequel) => self.confirm(&site, sequel),
            RelayMessage::Outdated(site) => self.end(&site, SiteReport::Finished),
            RelayMessage::Opened(id, Ok(feed)) => {
                if let Some(share) = self.shares.get_mut(&id) {
                    share.feed = Some((feed, share.needs.clone()));
                    share.is_opening = false;
                    self.must_regroup = true;
                }
            }
            RelayMessage::Opened(id, Err(error)) => self.lose(id, &error),
        }
    }

    fn begin(&mut self, task: Arc<SiteTask>, pace: Pace) {
        let (own, site) = (self.own.clone(), task.site.clone());
        let mut stay = Stay {
            task: task.clone(),
            pace,
            resolved: None,
            share: None,
            errand: None,
            owed_check: None,
            awaits_pong: false,
            farewell: None,
        };
        let resolve = move || {
            own.send(RelayMessage::Resolved(
                task.site.clone(),
                Resolved::read(&task).into(),
            ));
        };
        match threads::spawn(resolve) {
            Ok(thread) => stay.errand = Some((thread, Instant::now())),
            Err(error) => {
                stay.farewell = Some(lost(&stay.task, &format!("cannot start a thread: {error}")))
            }
        }
        self.stays.insert(site, stay);
    }

    fn obey(&mut self, site: &Site, order: SiteOrder) {
        let Some(stay) = self.stays.get_mut(site) else {
            return;
        };
        match order {
            SiteOrder::Check { pings_daemon } => {
                let sequel = stay.owed_check.get_or_insert_default();
                sequel.pings_daemon |= pings_daemon;
                sequel.reports_again |= stay.resolved.as_deref().is_some_and(Resolved::shows_age);
            }
            SiteOrder::SetPace(pace) => {
                stay.pace = pace;
                self.must_regroup = true;
            }
            SiteOrder::End => self.end(site, SiteReport::Finished),
            SiteOrder::Release => {
                let share = stay.share.and_then(|id| self.shares.get_mut(&id));
                if let Some(share) = share.filter(|share| share.sites.len() == 1) {
                    // A daemon that has gone keeps nothing warm.
                    let _ = share.send(&DaemonRequest::Release);
                }
                self.end(site, SiteReport::Finished);
            }
        }
    }

    /// Has a site join the share of its work tree, or says why it has no status.
    fn settle(&mut self, site: &Site, resolved: Arc<Resolved>) {
        let Some(stay) = self
            .stays
            .get_mut(site)
            .filter(|stay| stay.farewell.is_none())
        else {
            return;
        };
        stay.errand = None;
        stay.resolved = Some(resolved.clone());
        let (plan, location) = match resolved.subject(&stay.task) {
            Ok(subject) => subject,
            Err(outcome) => return (self.report)(site.clone(), stay.task.report_of(&outcome)),
        };
        let known = self
            .shares
            .iter()
            .find(|(_, share)| share.suits(location, &plan.needs));
        let id = known.map_or(self.last_share + 1, |(&id, _)| id);
        self.last_share = self.last_share.max(id);
        let new = || Share::new(location.clone(), &plan.needs, stay.pace);
        self.shares
            .entry(id)
            .or_insert_with(new)
            .sites
            .insert(site.clone());
        stay.share = Some(id);
        self.must_regroup = true;
        self.pass_on(site, None);
    }

    fn confirm(&mut self, site: &Site, sequel: Sequel) {
        if sequel.reports_again {
            self.pass_on(site, None);
        }
        let Some(stay) = self.stays.get_mut(site).filter(|_| sequel.pings_daemon) else {
            return;
        };
        stay.awaits_pong = true;
        if let Some(id) = stay.share
            && let Some(Err(error)) = self
                .shares
                .get_mut(&id)
                .map(|share| share.send(&DaemonRequest::Ping))
        {
            self.lose(id, &error);
        }
    }

    fn end(&mut self, site: &Site, farewell: SiteReport) {
        let Some(stay) = self.stays.get_mut(site) else {
            return;
        };
        stay.farewell.get_or_insert(farewell);
        if let Some(share) = stay.share.take().and_then(|id| self.shares.get_mut(&id)) {
            share.sites.remove(site);
            self.must_regroup = true;
        }
    }

    fn lose(&mut self, id: ShareId, error: &io::Error) {
        let Some(share) = self.shares.remove(&id) else {
            return;
        };
        let message = format!(
            "lost the daemon of {}: {error}",
            share.location.base().display()
        );
        log::debug!("{message}");
        for site in &share.sites {
            let farewell = lost(&self.stays[site].task, &message);
            self.end(site, farewell);
        }
    }

    /// Has a share's subscription be for what its sites need, at the pace of the most hurried.
    fn regroup(&mut self, id: ShareId) -> io::Result<()> {
        let Some(share) = self.shares.get_mut(&id) else {
            return Ok(());
        };
        let stays: Vec<&Stay> = share.sites.iter().map(|site| &self.stays[site]).collect();
        let Some(first) = stays.first() else {
            self.shares.remove(&id);
            return Ok(());
        };
        if share.is_opening {
            return Ok(());
        }
        let mut pace = first.pace;
        let mut needs = share.needs.clone();
        needs.facts.clear();
        for stay in &stays {
            pace.debounce = pace.debounce.min(stay.pace.debounce);
            pace.slowdown = pace.slowdown.min(stay.pace.slowdown);
            if let Some(Ok((plan, _))) = stay
                .resolved
                .as_ref()
                .map(|found| found.subject(&stay.task))
            {
                needs.facts.extend(&plan.needs.facts);
            }
        }
        if std::mem::replace(&mut share.pace, pace) != pace {
            share.send(&DaemonRequest::SetPace(pace))?;
        }
        if share.feed.is_none() || needs != share.needs {
            let interest = Interest::Subscription {
                pace,
                is_always_told: first.task.always_prints,
            };
            let (own, location, timeout) = (
                self.own.clone(),
                share.location.clone(),
                first.task.request.timeout,
            );
            share.needs = needs.clone();
            share.is_opening = true;
            threads::spawn(move || {
                own.send(RelayMessage::Opened(
                    id,
                    Feed::open(&location, &needs, timeout, interest),
                ));
            })?;
        }
        Ok(())
    }

    fn receive(&mut self, id: ShareId) -> io::Result<()> {
        let Some(Share {
            feed: Some((feed, _)),
            sites,
            ..
        }) = self.shares.get_mut(&id)
        else {
            return Ok(());
        };
        let news = feed.receive()?;
        if !news.has_reply {
            return Ok(());
        }
        let has_failed = feed.has_failed();
        for site in sites.clone() {
            let Some(stay) = self.stays.get_mut(&site) else {
                continue;
            };
            if !std::mem::take(&mut stay.awaits_pong) && !news.is_new {
                continue;
            }
            if has_failed {
                // The repository may have gone, which is no error to show.
                stay.owed_check.get_or_insert_default().reports_again = true;
            } else {
                self.pass_on(&site, news.trigger);
            }
        }
        Ok(())
    }

    fn pass_on(&self, site: &Site, trigger: Option<Trigger>) {
        let reports = || {
            let stay = self.stays.get(site)?;
            let (plan, location) = stay.resolved.as_ref()?.subject(&stay.task).ok()?;
            let feed = self.shares.get(&stay.share?)?.feed_for(&plan.needs)?;
            Some(
                stay.task
                    .reports(plan, location, feed.standing.as_ref()?, trigger),
            )
        };
        for report in reports().into_iter().flatten() {
            (self.report)(site.clone(), report);
        }
    }

    /// Starts the checks that are owed, and says farewell for the sites that have ended.
    fn follow_up_errands(&mut self) {
        for stay in self.stays.values_mut() {
            stay.errand.take_if(|(thread, _)| thread.is_finished());
            if let (None, None, Some(resolved)) =
                (&stay.errand, &stay.farewell, stay.resolved.clone())
                && let Some(sequel) = stay.owed_check.take()
            {
                let (own, task) = (self.own.clone(), stay.task.clone());
                let check = move || match resolved.still_holds(&task) {
                    false => own.send(RelayMessage::Outdated(task.site.clone())),
                    true if sequel == Sequel::default() => {}
                    true => own.send(RelayMessage::Confirmed(task.site.clone(), sequel)),
                };
                // Without a thread the ping goes unanswered, and so the line goes.
                stay.errand = threads::spawn(check)
                    .ok()
                    .map(|thread| (thread, Instant::now()));
            }
        }
        let has_ended =
            |_: &Site, stay: &mut Stay| stay.farewell.is_some() && stay.errand.is_none();
        for (site, stay) in self.stays.extract_if(.., has_ended) {
            (self.report)(site, stay.farewell.unwrap_or(SiteReport::Finished));
        }
    }
}

fn lost(task: &SiteTask, cause: &str) -> SiteReport {
    let message = format!("{cause}; `gitmux -check` says why");
    SiteReport::Lost(
        task.reader
            .frame(&Outcome::error(&task.request.output, &message), None),
    )
}
