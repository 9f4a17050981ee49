function numbers = surgbench_read(count)
% The next numbers from standard input, as a column.
persistent waiting
if exist('OCTAVE_VERSION', 'builtin')
    fflush(1);
    numbers = fscanf(0, '%f', count);
    return
end
if isempty(waiting)
    waiting = sscanf(input('', 's'), '%f');
end
numbers = waiting(1:min(count, end));
waiting = waiting(count + 1:end);
end
