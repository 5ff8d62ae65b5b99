//! Saves jumps: those that led to or round moves which are gone, and the one at the end of each `while` loop.

use super::listing::{Flow, Line, Listing};

/// The most lines before its branch in a loop's test that is repeated at the loop's end.
const MAX_TEST: usize = 3;

pub(super) fn run(listing: &mut Listing) {
    skip_relays(&mut listing.lines);
    remove_needless(listing);
    rotate_loops(listing);
}

fn skip_relays(lines: &mut [Line]) {
    for index in 0..lines.len() {
        if let Some(Flow::Jump(onward)) = lines[index].flow.target().map(|target| lines[target].flow) {
            lines[index].flow.target_mut().into_iter().for_each(|target| *target = onward);
        }
    }
}

fn remove_needless(listing: &mut Listing) {
    let (labels, lines) = (listing.labels(), &mut listing.lines);
    let mut is_needless = vec![false; lines.len()];
    for index in 1..lines.len() {
        let Flow::Jump(target) = lines[index].flow else { continue };
        is_needless[index] = match lines[index - 1].flow {
            _ if target == index + 1 => true,
            _ if labels[index] || is_needless[index - 1] => false,
            Flow::Branch(condition, over) if over == index + 1 => {
                lines[index - 1].flow = Flow::Branch(condition ^ 1, target);
                true
            }
            before => !before.falls_through(),
        };
    }
    listing.remove(&is_needless);
}

/// A copy of the test that the line at `index` jumps back to, if that leaves for the line after it.
fn repeated_test(lines: &[Line], index: usize) -> Option<Vec<Line>> {
    let Flow::Jump(head) = lines[index].flow else { return None };
    let is_plain =
        |line: &&Line| line.flow == Flow::Onward && line.callee.is_none() && line.instruction.immediate_bytes < 8;
    let branch = head + lines[head..].iter().take(MAX_TEST).take_while(is_plain).count();
    let Flow::Branch(condition, exit) = lines[branch].flow else { return None };
    (head < index && exit == index + 1).then(|| {
        let mut test = lines[head..=branch].to_vec();
        test.iter_mut().for_each(|line| line.span = lines[index].span.clone());
        test[branch - head].flow = Flow::Branch(condition ^ 1, branch + 1);
        test
    })
}

fn rotate_loops(listing: &mut Listing) {
    let (mut lines, mut places) = (Vec::with_capacity(listing.lines.len()), Vec::new());
    for (index, line) in listing.lines.iter().enumerate() {
        places.push(lines.len());
        match repeated_test(&listing.lines, index) {
            Some(test) => lines.extend(test),
            None => lines.push(line.clone()),
        }
    }
    listing.replace(lines, &places);
}
