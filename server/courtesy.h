/* Lets requests past long work at a low priority. The scheduler leaves such a thread on its processor until
   the next tick, some milliseconds on, even if a request or its client is waiting there. So while requests
   keep coming, a timer makes the thread offer its turn, also in the middle of a factorisation. */
#ifndef TG_COURTESY_H
#define TG_COURTESY_H

/* For a thread that receives a request, with the steady time. */
void tg_note_request(double now);

/* For the long work, to call often. From then on the thread's sleeps may end early. */
void tg_give_way(void);

/* When that work ends. */
void tg_stop_giving_way(void);

#endif
