// Mouse, pen and touch on the stage. Fingers only move and zoom, so a palm paints nothing.

const MIDDLE_BUTTON = 1,
  ERASING_BUTTONS = [2, 5]; // the right one, and a pen's other end
const WHEEL_ZOOM = 0.002,
  PINCH_ZOOM = 0.01,
  LINE_HEIGHT = 30;

export function followPointers(stage, tools, cursor) {
  const { element, view } = stage;
  const movers = new Map(); // where each pointer that holds the photo is
  let painter = null;

  function place({ clientX, clientY }) {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  function move(id, to) {
    const from = movers.get(id),
      other = [...movers].find(([key]) => key !== id)?.[1];
    movers.set(id, to);
    if (!other) return view.pan(to[0] - from[0], to[1] - from[1]);
    const apart = ([x, y]) => Math.max(1, Math.hypot(x - other[0], y - other[1]));
    view.pan((to[0] - from[0]) / 2, (to[1] - from[1]) / 2);
    const between = [(to[0] + other[0]) / 2, (to[1] + other[1]) / 2];
    view.zoomTo((view.scale * apart(to)) / apart(from), between);
  }

  element.onpointerdown = (event) => {
    const { pointerId, pointerType, button } = event,
      erase = ERASING_BUTTONS.includes(button);
    if (painter !== null || (button > MIDDLE_BUTTON && !erase)) return;
    event.preventDefault();
    element.focus({ preventScroll: true });
    element.setPointerCapture(pointerId);
    const moves = cursor.grabbing || (tools.name === "move" && !erase);
    if (moves || pointerType === "touch" || button === MIDDLE_BUTTON) {
      movers.set(pointerId, place(event));
    } else {
      movers.clear();
      painter = pointerId;
      cursor.moveTo(place(event));
      tools.press(place(event), erase);
    }
  };

  element.onpointermove = (event) => {
    if (event.pointerType !== "touch") cursor.moveTo(place(event));
    if (movers.has(event.pointerId)) move(event.pointerId, place(event));
    if (event.pointerId !== painter) return;
    // A pen reports many points a frame, and a curve needs them all.
    for (const one of [...(event.getCoalescedEvents?.() ?? []), event]) tools.drag(place(one));
  };

  element.onpointerup = element.onpointercancel = ({ pointerId }) => {
    movers.delete(pointerId);
    if (pointerId !== painter) return;
    painter = null;
    tools.release();
  };

  element.onpointerleave = () => cursor.moveTo(null);
  element.oncontextmenu = (event) => event.preventDefault();

  const zoom = (event) => {
    event.preventDefault();
    const amount = event.deltaY * (event.deltaMode ? LINE_HEIGHT : 1);
    // Browsers report a pinch on a trackpad as a small turn of the wheel with Ctrl.
    const rate = event.ctrlKey && Math.abs(amount) < 50 ? PINCH_ZOOM : WHEEL_ZOOM;
    view.zoomTo(view.scale * Math.exp(-amount * rate), place(event));
  };
  element.addEventListener("wheel", zoom, { passive: false });
}
