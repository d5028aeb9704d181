//! The state machine: which sites are followed, how closely, and which slots get their frames.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::pacing::{Batch, Offer, Pacing, Sink};
use super::subject::{Attention, Site, Slot, Subject};
use super::visit::{Patience, SiteOrder, SiteReport, Visit};
use crate::daemon::protocol::Pace;

/// The least debounce for a site that no shown window has.
const HIDDEN_DEBOUNCE: Duration = Duration::from_millis(400);

/// The hidden work trees that must be polled together cost as much as one shown tree, divided by
/// the first of these. With no client attached, it is divided by the second.
const HIDDEN_SLOWDOWN: u32 = 2;
const UNATTENDED_SLOWDOWN: u32 = 30;

/// The hidden sites that have a status take turns to be checked, one in this many ticks.
const TICKS_PER_HIDDEN_CHECK: u64 = 4;

pub struct Rules {
    pub sink: Sink,
    /// How often a shown site is checked.
    pub tick: Duration,
    pub patience: Patience,
}

#[derive(Debug)]
pub enum Event {
    /// These are all the slots from now on.
    Subjects(BTreeMap<Slot, Subject>),
    /// From the worker of this site. A site never has more than one.
    Worker(Site, Box<SiteReport>),
    ConfigChanged,
    /// The pane that `-watch` follows is gone.
    PaneGone,
    /// tmux's config has changed. This job should exit, and tmux starts it again if it is still
    /// wanted.
    Superseded,
    /// tmux has made the redraw with this number.
    Redrawn(u64),
    /// tmux is to redraw although no line of ours has changed, as when a job has printed one.
    RedrawWanted {
        is_urgent: bool,
    },
    /// This program has taken the place of ours.
    Successor(PathBuf),
}

#[derive(Debug, PartialEq)]
pub enum Action {
    Start(Site, Pace),
    Order(Site, SiteOrder),
    Effect(Effect),
}

/// What the state asks of the command that runs it.
#[derive(Debug, PartialEq)]
pub enum Effect {
    Write(Batch),
    Complain(String),
    Become(PathBuf),
    Exit,
}

pub struct State {
    rules: Rules,
    pacing: Pacing,
    subjects: BTreeMap<Slot, Subject>,
    visits: BTreeMap<Site, Visit>,
    /// The most attention that any slot of each site has.
    attention: BTreeMap<Site, Attention>,
    /// The sites whose workers were told to end and have not. One may be stuck for days, so another
    /// visit waits for it and adds no second.
    dismissed: BTreeSet<Site>,
    next_tick: Option<Instant>,
    ticks: u64,
    complaint: Option<String>,
    successor: Option<PathBuf>,
    is_superseded: bool,
    is_pane_gone: bool,
    /// What the next call of [`State::advance`] returns.
    actions: Vec<Action>,
}

impl State {
    pub fn new(rules: Rules) -> Self {
        Self {
            pacing: Pacing::new(rules.sink),
            rules,
            subjects: BTreeMap::new(),
            visits: BTreeMap::new(),
            attention: BTreeMap::new(),
            dismissed: BTreeSet::new(),
            next_tick: None,
            ticks: 0,
            complaint: None,
            successor: None,
            is_superseded: false,
            is_pane_gone: false,
            actions: Vec::new(),
        }
    }

    /// Takes in an event. Several may come before the next [`State::advance`], and of their frames
    /// only the newest are then written.
    pub fn handle(&mut self, event: Event, now: Instant) {
        log::debug!("{event:?}");
        match event {
            Event::Subjects(subjects) => self.follow(subjects, now),
            Event::Worker(site, report) if self.dismissed.contains(&site) => {
                if report.is_last() {
                    self.dismissed.remove(&site);
                }
            }
            Event::Worker(site, report) => {
                let visit = self.visits.get_mut(&site);
                if let Some(offer) =
                    visit.and_then(|visit| visit.take_report(*report, &self.rules.patience, now))
                {
                    self.offer(&site, offer, now);
                }
            }
            Event::ConfigChanged => {
                for site in self.sites() {
                    self.check(&site, now);
                }
            }
            Event::PaneGone => {
                self.is_pane_gone = true;
                for site in self.sites() {
                    self.dismiss(&site, SiteOrder::End);
                    self.offer(
                        &site,
                        Offer::at(now, self.rules.patience.blank.clone()),
                        now,
                    );
                }
            }
            Event::Superseded => self.is_superseded = true,
            Event::Redrawn(number) => self.pacing.confirm_redraw(number),
            Event::RedrawWanted { is_urgent } => self.pacing.owe_redraw(is_urgent, now),
            Event::Successor(program) => self.successor = Some(program),
        }
    }

    /// All that is to be done by `now`.
    pub fn advance(&mut self, now: Instant) -> Vec<Action> {
        self.direct_workers(now);
        self.tick(now);
        self.offer_stand_ins(now);
        let mut effects = Vec::from_iter(self.pacing.take_due(now).map(Effect::Write));
        let may_yield = self
            .pacing
            .next_tmux_second()
            .is_some_and(|second| second <= now);
        if self.is_pane_gone || (self.is_superseded && may_yield) {
            effects.push(Effect::Exit);
        }
        // `exec` waits for every thread to end.
        effects.extend(
            self.successor
                .take_if(|_| self.dismissed.is_empty())
                .map(Effect::Become),
        );
        self.actions.extend(effects.into_iter().map(Action::Effect));
        std::mem::take(&mut self.actions)
    }

    /// When [`State::advance`] is next needed, if it was last called at `now` and no event comes.
    pub fn alarm(&self, now: Instant) -> Option<Instant> {
        let own = [
            self.next_tick,
            self.pacing.alarm(),
            self.pacing
                .next_tmux_second()
                .filter(|_| self.is_superseded),
        ];
        let of_visits = self
            .visits
            .values()
            .flat_map(|visit| visit.alarms(&self.rules.patience));
        own.into_iter()
            .flatten()
            .chain(of_visits)
            .filter(|&time| time > now)
            .min()
    }

    fn sites(&self) -> Vec<Site> {
        self.visits.keys().cloned().collect()
    }

    fn follow(&mut self, subjects: BTreeMap<Slot, Subject>, now: Instant) {
        let mut attention = BTreeMap::new();
        for (slot, subject) in &subjects {
            let most = attention
                .entry(Site::of(slot, subject))
                .or_insert(subject.attention);
            *most = subject.attention.max(*most);
        }
        let old_attention = std::mem::replace(&mut self.attention, attention);
        for (site, old) in old_attention {
            match self.attention.get(&site) {
                // After a `cd` the user often comes back.
                None if self.has_moved_from(&site, &subjects) => {
                    self.dismiss(&site, SiteOrder::End)
                }
                None => self.dismiss(&site, SiteOrder::Release),
                // A site is checked seldom or never while it is out of sight.
                Some(&new) if new > old => self.check(&site, now),
                Some(_) => {}
            }
        }
        self.pacing.follow(&subjects, now);
        for (slot, subject) in &subjects {
            if self
                .subjects
                .get(slot)
                .is_some_and(|old| old.dir == subject.dir)
            {
                continue;
            }
            self.pacing.drop_pending(slot);
            let visit = self
                .visits
                .entry(Site::of(slot, subject))
                .or_insert_with(|| Visit::new(now));
            if let Some(frame) = &visit.frame {
                self.pacing.offer(slot, Offer::at(now, frame.clone()), now);
            }
        }
        self.subjects = subjects;
    }

    /// Whether a slot that showed `site` is among the `new` ones.
    fn has_moved_from(&self, site: &Site, new: &BTreeMap<Slot, Subject>) -> bool {
        let mut old = self.subjects.iter();
        old.any(|(slot, subject)| new.contains_key(slot) && Site::of(slot, subject) == *site)
    }

    fn dismiss(&mut self, site: &Site, order: SiteOrder) {
        if self
            .visits
            .remove(site)
            .is_some_and(|visit| visit.has_worker())
        {
            self.dismissed.insert(site.clone());
            self.actions.push(Action::Order(site.clone(), order));
        }
    }

    fn check(&mut self, site: &Site, now: Instant) {
        if let Some(order) = self.visits.get_mut(site).and_then(|visit| visit.check(now)) {
            self.actions.push(Action::Order(site.clone(), order));
        }
    }

    /// Starts the workers that are due, and gives each its pace. The work trees that must be polled
    /// are slowed by their number, so that their cost does not grow with it.
    fn direct_workers(&mut self, now: Instant) {
        let count_polled = |is_shown: bool| {
            let trees: BTreeSet<&PathBuf> = self
                .visits
                .iter()
                .filter(|(site, _)| (self.attention[site] == Attention::Shown) == is_shown)
                .filter_map(|(_, visit)| visit.polled_tree.as_ref())
                .collect();
            trees.len() as u32
        };
        let shown_trees = count_polled(true);
        let hidden_trees = count_polled(false);
        let debounce = self.rules.patience.debounce;
        for (site, visit) in &mut self.visits {
            let hidden_debounce = debounce.max(HIDDEN_DEBOUNCE);
            let (debounce, slowdown) = match self.attention[site] {
                Attention::Shown => (debounce, shown_trees),
                Attention::Listed | Attention::Undrawn => {
                    (hidden_debounce, hidden_trees * HIDDEN_SLOWDOWN)
                }
                Attention::Unattended => (hidden_debounce, hidden_trees * UNATTENDED_SLOWDOWN),
            };
            let pace = Pace {
                debounce,
                slowdown: if visit.polled_tree.is_some() {
                    slowdown
                } else {
                    1
                },
            };
            if !self.dismissed.contains(site) && visit.start_if_due(pace, now) {
                self.actions.push(Action::Start(site.clone(), pace));
            }
            self.actions.extend(
                visit
                    .set_pace(pace)
                    .map(|order| Action::Order(site.clone(), order)),
            );
        }
    }

    /// Checks every shown site, and the hidden ones in turn. With no client there is no tick.
    fn tick(&mut self, now: Instant) {
        if self
            .attention
            .values()
            .all(|&attention| attention == Attention::Unattended)
        {
            self.next_tick = None;
            return;
        }
        if now < *self.next_tick.get_or_insert(now + self.rules.tick) {
            return;
        }
        self.next_tick = Some(now + self.rules.tick);
        self.ticks += 1;
        let (mut due, hidden): (Vec<Site>, Vec<Site>) = self
            .sites()
            .into_iter()
            .partition(|site| self.attention[site] == Attention::Shown);
        let longest_unchecked = |has_no_status: bool| {
            hidden
                .iter()
                .filter(|site| self.visits[site].has_no_status() == has_no_status)
                .min_by_key(|site| self.visits[site].last_check)
                .cloned()
        };
        // Where there is no status, no daemon would tell of a `git init` or a clone.
        due.extend(longest_unchecked(true));
        if self.ticks.is_multiple_of(TICKS_PER_HIDDEN_CHECK) {
            due.extend(longest_unchecked(false));
        }
        for site in due {
            self.check(&site, now);
        }
    }

    fn offer_stand_ins(&mut self, now: Instant) {
        let patience = &self.rules.patience;
        let mut offers = Vec::new();
        for (site, visit) in &mut self.visits {
            let Some(offer) = visit.stand_in(patience, now) else {
                continue;
            };
            if visit.has_timed_out(patience, now) {
                log::warn!("timed out in {}", site.dir.display());
            }
            offers.push((site.clone(), offer));
        }
        for (site, offer) in offers {
            self.offer(&site, offer, now);
        }
    }

    /// Offers a frame to every slot that shows `site`.
    fn offer(&mut self, site: &Site, offer: Offer, now: Instant) {
        if offer.frame.complaint != self.complaint {
            self.complaint.clone_from(&offer.frame.complaint);
            let effect = self.complaint.clone().map(Effect::Complain);
            self.actions.extend(effect.map(Action::Effect));
        }
        for (slot, subject) in &self.subjects {
            if subject.dir == site.dir && slot.view == site.view {
                self.pacing.offer(slot, offer.clone(), now);
            }
        }
        if let Some(visit) = self.visits.get_mut(site) {
            visit.frame = Some(offer.frame);
        }
    }
}
