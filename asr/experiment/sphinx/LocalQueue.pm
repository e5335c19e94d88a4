# A job queue for SphinxTrain's scripts, which runs up to ASR_JOBS jobs at once.
#
# The toolkit's own parallel queue polls once a second, and puts each job in a session of its own,
# where nothing can stop it.
package LocalQueue;

use strict;
use warnings;

# Here a pass has ended before anything looks for its results. A script that sleeps is therefore
# waiting for a step that failed, and would wait for ever.
BEGIN {
    *CORE::GLOBAL::sleep = sub { die "ERROR: an earlier step left no result\n" };
}

sub new {
    my ($class) = @_;
    return bless { running => {} }, $class;
}

sub submit_job {
    my ($self, $job) = @_;
    my @command = @{ $job->{command} };
    if ($job->{deps}) {
        $self->waitfor_job($_) for @{ $job->{deps} };
        system @command;
        return 0;
    }
    delete $self->{running}{ wait() } while keys %{ $self->{running} } >= $ENV{ASR_JOBS};
    my $pid = fork() // die "ERROR: no process can be started: $!\n";
    if ($pid == 0) {
        exec @command or die "ERROR: $command[0] cannot be run: $!\n";
    }
    $self->{running}{$pid} = 1;
    return $pid;
}

sub waitfor_job {
    my ($self, $pid) = @_;
    waitpid $pid, 0 if delete $self->{running}{$pid};
    return;
}

1;
