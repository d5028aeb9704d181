//! What the daemon owes one caller, and when. A subscriber is woken only for news, or when it
//! asks for a sign of life.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::protocol::{Answer, Interest, Question, Reply, SharedResult, Work};

/// How long a new caller waits for its first sign of life. Most first answers come sooner, and need
/// none.
const FIRST_PULSE: Duration = Duration::from_millis(20);
const SHORTEST_PULSE: Duration = Duration::from_millis(5);

/// A subscriber that has an answer hears of work only once it has lasted this long.
const LONG_WORK: Duration = Duration::from_millis(500);

pub struct Caller {
    pub question: Arc<Question>,
    /// The last answer that it was sent, and whether that said that the daemon must poll.
    told: Option<(SharedResult, bool)>,
    /// Whether it has been told, since its last answer, that the daemon is busy.
    is_waiting: bool,
    /// When it is owed a sign of life, even if that is no news.
    pub next_pulse: Option<Instant>,
    /// Whether a partial answer is under way for this wait.
    pub has_partial: bool,
}

impl Caller {
    pub fn new(question: Arc<Question>, now: Instant) -> Self {
        Self {
            question,
            told: None,
            is_waiting: false,
            next_pulse: Some(now + FIRST_PULSE),
            has_partial: false,
        }
    }

    pub fn is_waiting_subscriber(&self) -> bool {
        self.is_waiting && self.question.is_subscription()
    }

    /// The reply that gives the caller `answer`. `None` if the caller need not hear of this answer.
    pub fn answer(&mut self, answer: Answer, now: Instant) -> Option<Reply> {
        let is_always_told = matches!(
            self.question.interest,
            Interest::Subscription {
                is_always_told: true,
                ..
            }
        );
        let is_forced = is_always_told && answer.trigger.is_some_and(|trigger| trigger.is_certain);
        let news = Some((answer.result.clone(), answer.must_poll));
        if self.told == news && !self.is_waiting && !is_forced {
            return None;
        }
        self.told = news;
        self.note_reply(false, now);
        Some(Reply::Answer(answer))
    }

    /// The sign of life that is due, if any.
    pub fn pulse(&mut self, work: Work, now: Instant) -> Option<Reply> {
        let must_wait = self.told.is_none() || work.lasted >= LONG_WORK;
        let is_news = self.told.is_some() && must_wait != self.is_waiting;
        if self.next_pulse.is_none_or(|due| now < due) && !is_news {
            return None;
        }
        self.note_reply(must_wait, now);
        Some(if must_wait {
            Reply::Busy(work)
        } else {
            Reply::Same
        })
    }

    fn note_reply(&mut self, is_waiting: bool, now: Instant) {
        self.is_waiting = is_waiting;
        self.has_partial &= is_waiting;
        self.next_pulse = match self.question.interest {
            Interest::Once { pulse } => now.checked_add(pulse.max(SHORTEST_PULSE)),
            Interest::Subscription { .. } => None,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::protocol::{Failure, Pace, Subject, Trigger};

    fn caller(interest: Interest, now: Instant) -> Caller {
        let subject = Subject {
            needs: Default::default(),
            spelled_git_dir: None,
        };
        Caller::new(
            Arc::new(Question {
                subject,
                variables: Default::default(),
                time_limit: None,
                interest,
            }),
            now,
        )
    }

    fn subscriber(is_always_told: bool, now: Instant) -> Caller {
        let mut caller = caller(
            Interest::Subscription {
                pace: Pace {
                    debounce: Duration::ZERO,
                    slowdown: 1,
                },
                is_always_told,
            },
            now,
        );
        assert!(caller.answer(answer("a", false), now).is_some());
        caller
    }

    fn answer(text: &str, is_certain: bool) -> Answer {
        let trigger = Some(Trigger {
            age: Duration::ZERO,
            is_certain,
        });
        Answer {
            result: Arc::new(Err(Failure::Other(text.into()))),
            trigger,
            must_poll: false,
        }
    }

    #[test]
    fn a_subscriber_hears_only_of_a_different_answer_unless_it_asked_for_every_change() {
        let now = Instant::now();
        let is_told = |caller: &mut Caller| {
            [("a", true), ("a", false), ("b", false)]
                .map(|(text, is_certain)| caller.answer(answer(text, is_certain), now).is_some())
        };
        assert_eq!(is_told(&mut subscriber(false, now)), [false, false, true]);
        assert_eq!(is_told(&mut subscriber(true, now)), [true, false, true]);
    }

    #[test]
    fn long_work_is_announced_once_and_so_is_its_end() {
        let now = Instant::now();
        let mut caller = subscriber(false, now);
        let [short, long] = [LONG_WORK / 2, LONG_WORK].map(|lasted| Work {
            lasted,
            ..Work::default()
        });
        let replies = [short, long, long, Work::default(), Work::default()]
            .map(|work| caller.pulse(work, now));
        assert_eq!(
            replies,
            [None, Some(Reply::Busy(long)), None, Some(Reply::Same), None]
        );
        caller.pulse(long, now);
        assert!(caller.answer(answer("a", false), now).is_some());
        assert_eq!(caller.pulse(short, now), None);
    }

    #[test]
    fn a_subscriber_at_rest_gets_a_sign_of_life_only_when_it_is_owed_one() {
        let now = Instant::now();
        let mut caller = subscriber(false, now);
        let tomorrow = now + Duration::from_secs(86_400);
        assert_eq!(caller.pulse(Work::default(), tomorrow), None);
        caller.next_pulse = Some(tomorrow);
        assert_eq!(
            [0, 1].map(|_| caller.pulse(Work::default(), tomorrow)),
            [Some(Reply::Same), None]
        );
    }

    #[test]
    fn a_single_call_gets_pulses_at_its_own_rate_until_it_is_answered() {
        let start = Instant::now();
        let pulse = Duration::from_millis(50);
        let mut caller = caller(Interest::Once { pulse }, start);
        assert_eq!(caller.pulse(Work::default(), start), None);
        for due in [start + FIRST_PULSE, start + FIRST_PULSE + pulse] {
            assert_eq!(caller.next_pulse, Some(due));
            assert_eq!(
                caller.pulse(Work::default(), due),
                Some(Reply::Busy(Work::default()))
            );
        }
    }
}
