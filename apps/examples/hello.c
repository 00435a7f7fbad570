/* Joins a group, says hello, and prints what it hears until its own message has come round. */

#include <rondo/rondo.h>
#include <stdio.h>

static rondo_status greet(rondo_session* session) {
  const rondo_text group = rondo_text_of("hello");
  const rondo_text greeting = rondo_text_of("Hello from C");
  const rondo_member self = rondo_self(session);

  rondo_status status = rondo_join(session, group);
  if (status == RONDO_OK) {
    status = rondo_send(session, group, greeting.data, greeting.size, RONDO_AGREED);
  }
  while (status == RONDO_OK) {
    const rondo_batch* batch = rondo_receive(session, RONDO_FOREVER, 64);
    for (size_t i = 0; i < batch->message_count; ++i) {
      const rondo_message* message = &batch->messages[i];
      const rondo_member sender = message->sender;
      printf("node %u: %.*s\n", sender.node, (int)message->size, (const char*)message->payload);
      if (sender.node == self.node && sender.connection == self.connection) return RONDO_OK;
    }
    status = batch->status;
  }
  return status;
}

int main(void) {
  char error[256];
  rondo_session* session = rondo_connect(NULL, 0, error, sizeof error);
  if (session == NULL) {
    fputs(error, stderr);
    fputc('\n', stderr);
    return 1;
  }
  const rondo_status status = greet(session);
  rondo_close(session);
  if (status == RONDO_OK) return 0;
  fputs(rondo_describe(status), stderr);
  fputc('\n', stderr);
  return 1;
}
