function surgbench_bridge()
% Runs one function after another for surgbench. Each request is a line of numbers.
% Our own lines start with the character 30, so the function may print what it likes.
home = pwd();
addpath(home);
if exist('OCTAVE_VERSION', 'builtin')
    crash_dumps_octave_core(false);
    sighup_dumps_octave_core(false);
    sigterm_dumps_octave_core(false);
    warning('off', 'all');
    for package = {'statistics', 'optim', 'signal'}
        try
            pkg('load', package{1});
        catch
        end
    end
    addpath(fullfile(home, 'toolboxes'), '-end');
end
fprintf('%cready\n', 30);
while true
    count = surgbench_read(1);
    if isempty(count)
        return
    end
    message = run_one(surgbench_read(count));
    fprintf('%cend %s\n', 30, strrep(message, char(10), ' '));
end
end

function message = run_one(numbers)
[folder, at] = decode(numbers, 1);
[name, at] = decode(numbers, at);
seed = numbers(at);
inputs = cell(1, numbers(at + 1));
at = at + 2;
for index = 1:numel(inputs)
    [inputs{index}, at] = decode(numbers, at);
end
message = '';
try
    cd(folder);
    clear_state(seed);
    feval(name, inputs{:});
catch failure
    message = [place_of(failure) failure.message];
end
end

function clear_state(seed)
clear('global');
clear('functions');
if exist('OCTAVE_VERSION', 'builtin')
    generators = {@rand, @randn, @rande, @randg, @randp};
    for index = 1:numel(generators)
        generators{index}('state', [seed, index]);
    end
else
    rng(seed, 'twister');
end
end

function place = place_of(failure)
% The innermost line that is in the user's folder.
place = '';
for frame = reshape(failure.stack, 1, [])
    if strncmp(frame.file, pwd(), numel(pwd()))
        [~, stem, ending] = fileparts(frame.file);
        place = sprintf('%s%s, line %d: ', stem, ending, frame.line);
        return
    end
end
end

function [value, at] = decode(numbers, at)
kind = numbers(at);
at = at + 1;
if kind == 0
    value = @surgbench_objective;
elseif kind == 1
    count = numbers(at) * numbers(at + 1);
    value = reshape(numbers(at + 2:at + 1 + count), numbers(at), numbers(at + 1));
    at = at + 2 + count;
elseif kind == 2
    value = native2unicode(uint8(reshape(numbers(at + 1:at + numbers(at)), 1, [])), 'UTF-8');
    at = at + 1 + numbers(at);
elseif kind == 3
    value = logical(numbers(at));
    at = at + 1;
else
    value = struct();
    count = numbers(at);
    at = at + 1;
    for index = 1:count
        [field, at] = decode(numbers, at);
        [value.(field), at] = decode(numbers, at);
    end
end
end
