// Runs lists, chains and pipelines.
#include "kernel/param.h"
#include "user/sh/shell.h"

// The stages of the pipeline that this process is waiting for. Static, to spare the stack.
static int stage_pids[NPROC];

// Takes from `rest` the part before the first token of one of `kinds`, and that token.
static struct span take_part(struct span *rest, int kinds)
{
    struct span part = {rest->first, find_token(*rest, kinds)};

    rest->first = part.end < rest->end ? part.end + 1 : part.end;
    return part;
}

// Starts a stage that reads `*input` (or the shell's own input, for -1), and leaves there what the
// next stage is to read.
static int start_stage(struct span stage, int *input, bool last)
{
    int ends[2];
    int pid = -1;

    if (last || pipe(ends) < 0)
        ends[0] = ends[1] = -1;
    if (last || ends[0] >= 0)
        pid = start_child();
    else
        warn("cannot make a pipe: out of memory or descriptors");

    if (pid == 0) {
        close(ends[0]);
        if ((*input >= 0 && !move_fd(*input, 0)) || (!last && !move_fd(ends[1], 1)))
            exit(1);
        become_stage(stage);
    }
    close(*input);
    close(ends[1]);
    *input = ends[0];
    return pid;
}

// The status of the first stage that failed. Being killed is a failure only in the last stage:
// the course's pipelines end an earlier stage that way on purpose.
static int wait_for_stages(int count)
{
    int result = 0, failed_stage = count;

    for (int left = count; left > 0;) {
        int status, stage = 0;
        int pid = wait(&status);

        if (pid < 0)
            return STATUS_KILLED;
        while (stage < count && stage_pids[stage] != pid)
            stage++;
        if (stage == count) {
            job_ended(status);
            continue;
        }
        left--;
        if (status != 0 && stage < failed_stage &&
            (status != STATUS_KILLED || stage == count - 1)) {
            result = status;
            failed_stage = stage;
        }
    }
    return result;
}

static int run_stages(struct span rest)
{
    int count = 0, input = -1;

    while (rest.first < rest.end) {
        struct span stage = take_part(&rest, TOKEN_PIPE);
        int pid = start_stage(stage, &input, stage.end == rest.end);

        if (pid < 0) { // half a pipeline might wait for ever
            close(input);
            for (int i = 0; i < count; i++)
                kill(stage_pids[i]);
            wait_for_stages(count);
            return 1;
        }
        stage_pids[count++] = pid; // fork() fails before there are NPROC of them
    }
    return wait_for_stages(count);
}

static int run_pipeline(struct span stages)
{
    int status;

    if (find_token(stages, TOKEN_PIPE) == stages.end && try_builtin(stages, &status))
        return status;
    begin_foreground();
    return end_foreground(run_stages(stages));
}

static void run_chain(struct span rest)
{
    bool skip = false;

    while (rest.first < rest.end && !shell.interrupted) {
        struct span pipeline = take_part(&rest, TOKEN_AND | TOKEN_OR);

        if (!skip)
            shell.status = run_pipeline(pipeline);
        if (pipeline.end < rest.end)
            skip = pipeline.end->kind == TOKEN_AND ? shell.status != 0 : shell.status == 0;
    }
}

static void detach_chain(struct span chain)
{
    int pid = start_job();

    if (pid == 0) {
        if (find_token(chain, BETWEEN_STAGES) == chain.end)
            become_stage(chain); // so that `kill $!` reaches the program itself
        run_chain(chain);
        exit(shell.status);
    }
    shell.status = pid < 0 ? 1 : 0;
}

int run_list(struct span list)
{
    while (list.first < list.end && !shell.interrupted) {
        struct span chain = take_part(&list, TOKEN_SEQUENCE | TOKEN_DETACH);

        reap_ended_jobs();
        if (chain.end < list.end && chain.end->kind == TOKEN_DETACH)
            detach_chain(chain);
        else
            run_chain(chain);
        if (shell.status != 0 && shell.stop_on_fail)
            leave(shell.status);
        if (shell.line_failure == 0)
            shell.line_failure = shell.status;
    }
    return shell.status;
}
